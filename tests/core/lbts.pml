/* gsu/lbts.c, as runtime/lp/time/exchange.c uses it. Each load or store of a shared register is a step.
 *
 * Safety: the bound is never past anything pending or in flight, and no message arrives before a
 * horizon already granted.
 * Progress: an LP waits, as in zw_time_idle, until a register or its mailbox changes. It ends only
 * when its bound is NEVER, and it runs an event only when the bound allows. So a bound that falls
 * short of the true minimum is a deadlock, which Spin reports as an invalid end state.
 *
 * LPS, LOOKAHEAD and SENDS size the job. With FULL a mailbox refuses a batch once, and with LEAVER
 * the last LP finishes at any moment. LPs from FINE on make a whole exchange in one step, which
 * keeps larger jobs tractable. These must fail:
 *   NAIVE        the scan is trusted without comparing versions
 *   NO_MOM       messages in flight are ignored
 *   EARLY_BOUND  the bound is stored before MOE
 *   UNSHOWN      a change to the counts alone wakes nobody
 *   NO_SNAPSHOT  floors alone, which cannot advance without lookahead
 */
#include "times.pml"

/* The registers. A version is its low bit, and for each reader whether it has moved on. */
bit odd[LPS], retired[LPS];
byte moe[LPS], mom[LPS], bound[LPS];
short tmc[LPS];
byte watched[LPS]; /* by reader: the LPs whose version it has read in this scan */
bit moved[LPS];    /* by reader: one of those has changed since */
bit activity[LPS]; /* by reader: zw_gsu_activity has changed */

byte pending[LPS], mailbox[LPS], batches[LPS];
bit finished[LPS];
byte sends = SENDS;
bit may_refuse = FULL, may_finish = LEAVER;
hidden byte other;

#define AWAITED(lp) (finished[lp] -> 0 : mailbox[lp])
#define TRUE_MINIMUM \
    LEAST(ALL(pending) | AWAITED(0) | AWAITED(1) | AWAITED(LPS - 1))

inline show_activity() {
    for (other : 0 .. LPS - 1) {
        activity[other] = activity[other] || other != _pid
    }
    skip
}

inline step_version() {
    for (other : 0 .. LPS - 1) {
        moved[other] = moved[other] || (watched[other] & BIT(_pid))
    }
    odd[_pid] = !odd[_pid];
    unshown = 1
}

inline update() {
    atomic { step_version() }
    moe[_pid] = new_moe;
    mom[_pid] = own_mom;
    d_step { tmc[_pid] = tmc[_pid] + in_flight; new_moe = 0; in_flight = 0 }
    atomic { step_version() }
}

/* What a scan has added up is dead once a version has moved; clearing it only saves states. */
inline forget_snapshot() {
#if !defined(NAIVE)
    if
    :: moved[_pid] -> least_moe = NEVER; least_mom = NEVER; total = 0
    :: else
    fi
#else
    skip
#endif
}

inline read_floor() {
    its_retired = retired[at];
    d_step { its_bound = bound[at]; own_bound = MAX(own_bound, its_bound) }
    d_step {
        floor = (its_retired -> floor : MIN(floor, MIN(moe[at], PLUS_LOOKAHEAD(its_bound))));
        least_moe = MIN(least_moe, moe[at]);
        its_retired = 0; its_bound = 0; at++
    }
}

inline read_counts() {
    d_step { watched[_pid] = watched[_pid] | BIT(at); moved[_pid] = moved[_pid] || odd[at] }
    d_step { least_moe = MIN(least_moe, moe[at]); forget_snapshot() }
    d_step { least_mom = MIN(least_mom, mom[at]); forget_snapshot() }
    d_step { total = total + tmc[at]; at++; forget_snapshot() }
}

/* The second pass. Reading the versions in one step, at its start, lets the most through. */
inline conclude() {
#if defined(NAIVE)
    moved[_pid] = 0;
#elif defined(NO_SNAPSHOT)
    moved[_pid] = 1;
#elif defined(NO_MOM)
    least_mom = NEVER;
#endif
    if
    :: !moved[_pid] ->
        least_mom = (total == 0 -> NEVER : least_mom);
        own_mom = (total == 0 -> NEVER : own_mom);
        own_bound = MAX(own_bound, MIN(least_moe, LESS_LOOKAHEAD(least_mom)))
    :: else
    fi;
    assert(own_bound <= TRUE_MINIMUM);
    at = 0; total = 0; watched[_pid] = 0; moved[_pid] = 0;
    least_moe = NEVER; least_mom = NEVER
}

#define WORTH_A_SNAPSHOT \
    (least_moe - own_bound > LOOKAHEAD / 2 || (least_moe == NEVER && own_bound != NEVER))

inline scan() {
    do
    :: at < LPS && at != _pid -> read_floor()
    :: atomic { at == _pid -> read_floor() } /* nobody else writes them */
    :: atomic {
        at == LPS ->
        own_bound = MAX(own_bound, floor);
        assert(own_bound <= TRUE_MINIMUM);
        changes = WORTH_A_SNAPSHOT; at = 0; floor = NEVER; least_moe = NEVER;
        break
    }
    od;
    do
    :: changes && at < LPS && at != _pid -> read_counts()
    :: atomic { changes && at == _pid -> read_counts() }
    :: atomic { changes && at == LPS -> conclude(); changes = 0; break }
    :: !changes -> break
    od
}

inline drain() {
    assert(finished[_pid] || LEAST(mailbox[_pid]) >= horizon);
    restless = batches[_pid] || own_bound != bound[_pid];
    pending[_pid] = pending[_pid] | AWAITED(_pid);
    received = batches[_pid];
    mailbox[_pid] = 0; batches[_pid] = 0;
    horizon = PLUS_LOOKAHEAD(own_bound)
}

inline flush() {
    if
    :: staged && !announced ->
        d_step { own_mom = MIN(own_mom, LEAST(staged)); new_moe = moe[_pid]; in_flight = 1 }
        announced = 1;
        update()
    :: else
    fi;
    if
    :: d_step {
        staged ->
        mailbox[to] = mailbox[to] | staged; batches[to]++;
        staged = 0; announced = 0; to = 0
    }
    :: d_step { staged && may_refuse -> may_refuse = 0 }
    :: !staged
    fi
}

inline write_bound() {
    if
    :: own_bound != bound[_pid] -> bound[_pid] = own_bound; show_activity()
    :: else
    fi
}

#define NOW LEAST(pending[_pid])
#define NEXT MIN(NOW, LESS_LOOKAHEAD(LEAST(staged)))
#define REGISTERS_DIFFER (NEXT != moe[_pid] || received || own_mom != mom[_pid])
#define RETIRES (finished[_pid] && !staged && !retired[_pid])

inline publish() {
    flush();
#ifdef EARLY_BOUND
    atomic { write_bound() }
#endif
    d_step {
        changes = REGISTERS_DIFFER; restless = restless || NEXT != moe[_pid];
        new_moe = (changes -> NEXT : 0); in_flight = -received; received = 0
    }
    if
    :: changes -> changes = 0; update()
    :: else
    fi;
    atomic { write_bound() }
    atomic {
#ifndef UNSHOWN
        if
        :: unshown -> show_activity()
        :: else
        fi;
#endif
        unshown = 0; changes = RETIRES
    }
    if
    :: changes -> atomic { changes = 0; retired[_pid] = 1; restless = 1; show_activity() }
    :: else
    fi
}

#define MAY_RUN (NOW != NEVER && !staged && (NOW < horizon || (LOOKAHEAD == 0 && NOW == horizon)))

/* An event may send one message, with the least delay or with more. */
inline run_event() {
    if
    :: sends && PLUS_LOOKAHEAD(NOW) < NEVER ->
        sends--;
        choose_receiver(to);
        if
        :: staged = BIT(NOW + LOOKAHEAD)
        :: PLUS_LOOKAHEAD(NOW + 2) < NEVER -> staged = BIT(NOW + 2 + LOOKAHEAD)
        fi
    :: skip
    fi;
    pending[_pid] = pending[_pid] & ~BIT(NOW)
}

#define WAKES (restless || activity[_pid] || batches[_pid] || staged)

inline wake() {
    WAKES -> restless = 0; activity[_pid] = 0
}

inline exchange() {
    scan();
    atomic { drain() }
    if
    :: MAY_RUN && _pid == 0 /* as zw_lp_advance does */
    :: else -> publish()
    fi
}

inline act() {
    if
    :: atomic { MAY_RUN -> run_event(); restless = 1 }; publish()
    :: d_step {
        may_finish && _pid == LPS - 1 ->
        may_finish = 0; finished[_pid] = 1; pending[_pid] = 0; restless = 1
    };
        publish()
    :: own_bound == NEVER -> goto over
    :: own_bound != NEVER && !MAY_RUN
    fi
}

active [LPS] proctype lp() {
    byte own_bound, own_mom = NEVER, horizon, received, staged, to, new_moe;
    byte at, its_bound, floor = NEVER, least_moe = NEVER, least_mom = NEVER;
    short total, in_flight;
    bit its_retired, unshown, announced, changes, restless = 1;

    /* One event at 0, and one at 4 that must wait for whatever comes of it. */
    pending[_pid] = (_pid == 0 -> BIT(0) : (_pid == 1 -> BIT(4) : 0));
    do
    :: _pid < FINE -> atomic { wake() }; exchange(); act()
    :: atomic { _pid >= FINE && WAKES -> wake(); exchange() }; atomic { act() }
    od;
over:
    skip
}
