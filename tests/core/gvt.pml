/* gsu/gvt.c, as runtime/lp/time/exchange.c uses it. Each load or store of another's register is a step.
 *
 * Safety: GVT is never past anything pending or in flight, and no message arrives before GVT plus
 * the lookahead.
 * Progress: no round waits for ever, and once nothing has moved for two whole rounds, GVT is the
 * true minimum.
 *
 * LPS, LOOKAHEAD, SENDS and ROUNDS size the job. With LEAVER, LP 0 finishes at any moment.
 * These must fail:
 *   NAIVE         an LP reports without waiting for the round before to be complete
 *   NO_MOM        a report leaves out the messages sent since the last
 *   LATE_READ     the mailbox is emptied before the registers are read
 *   EARLY_RETIRE  a finished LP retires while its last report still counts
 *   STALE_MOM     MOM is never reset, so GVT falls short
 */
#define RETIRED 255
#include "rounds.pml"

byte report[2 * LPS], mailbox[LPS];
bit finished[LPS];

#define SLOT(lp, number) report[2 * (lp) + ((number) & 1)]
#define AWAITED(lp) (finished[lp] -> 0 : mailbox[lp])
#define TRUE_MINIMUM LEAST(ALL(pending) | AWAITED(0) | AWAITED(1) | AWAITED(LPS - 1))

#ifdef NAIVE
#define HAS_REPORTED(lp) true
#else
#define HAS_REPORTED(lp) (round[lp] >= round[_pid])
#endif

/* A scan that finds the round open changes nothing, so only one that succeeds is modelled. A round
 * only grows, so loading it and the report in one step loses nothing. */
inline read_gvt() {
    do
    :: d_step { at < LPS && HAS_REPORTED(at) -> least = MIN(least, SLOT(at, round[_pid])); at++ }
    :: atomic {
        at == LPS ->
        gvt = MAX(gvt, least);
        assert(gvt <= TRUE_MINIMUM);
#ifndef NAIVE
        assert(round[_pid] < last_busy + 2 || ALL(staged) || gvt == TRUE_MINIMUM);
#endif
        at = 0; least = NEVER;
        break
    }
    od
}

inline drain() {
    assert(LEAST(AWAITED(_pid)) >= horizon);
    if
    :: mailbox[_pid] -> note_work()
    :: else
    fi;
    pending[_pid] = pending[_pid] | AWAITED(_pid);
    mailbox[_pid] = 0;
    horizon = PLUS_LOOKAHEAD(gvt)
}

inline put() {
    mom = MIN(mom, LEAST(staged[_pid]));
    mailbox[to] = mailbox[to] | staged[_pid];
    staged[_pid] = 0; to = 0;
    note_work()
}

inline write_gvt() {
    d_step {
#ifdef NO_MOM
        mom = NEVER;
#endif
        SLOT(_pid, round[_pid] + 1) = MIN(NEXT, mom);
#ifndef STALE_MOM
        mom = NEVER
#endif
    }
    d_step {
#ifdef EARLY_RETIRE
        if
        :: finished[_pid] -> SLOT(_pid, 0) = NEVER; SLOT(_pid, 1) = NEVER
        :: else
        fi;
#endif
        round[_pid] = (finished[_pid] && SLOT(_pid, 0) == NEVER && SLOT(_pid, 1) == NEVER
                       -> RETIRED : round[_pid] + 1)
    }
}

active [LPS] proctype lp() {
    byte gvt, horizon, mom = NEVER, least = NEVER, at, to;

    pending[_pid] = (_pid == 0 -> BIT(0) : (_pid == 1 -> BIT(4) : 0));
    do
    :: round[_pid] < ROUNDS && HAS_REPORTED(0) ->
#ifdef LATE_READ
        atomic { drain() }
        read_gvt();
#else
        read_gvt();
        atomic { drain() }
#endif
        write_gvt()
    :: atomic { mailbox[_pid] -> drain() }
    :: atomic { pending[_pid] && !staged[_pid] -> run_event() }
    :: d_step { staged[_pid] -> put() } /* at any later moment, as the mailbox may be full */
    :: d_step { LEAVER && _pid == 0 && !finished[0] -> finished[0] = 1; pending[0] = 0; note_work() }
    :: round[_pid] >= ROUNDS && !staged[_pid] -> break
    od
}
