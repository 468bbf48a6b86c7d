/* The counting in runtime/net/cut.c, with one LP to a host. There are no clocks: an LP reports at
 * any moment, takes any batch to be near the cut or not, and a batch takes any time to arrive. So
 * this covers every delay and every skew.
 *
 * Safety: a confirmed cut is never past anything pending or on the wire, and no message arrives
 * before it plus the lookahead.
 * Progress: once nothing has moved for two whole cuts, a cut is confirmed, at the true minimum.
 *
 * LPS, LOOKAHEAD, SENDS and ROUNDS size the job. These must fail:
 *   NO_COUNTS    every cut is trusted, as in the paper
 *   NO_MOM       a sender does not cover the batches that are due a cut later
 *   SHORT_COVER  it covers them at their own time, which leaves no room for the lookahead
 */
#define RETIRED 255
#include "rounds.pml"

typedef batch { byte time, to, due };
batch wire[SENDS];
byte sent;

typedef sheet { byte least; short unreceived };
sheet report[LPS], verdict;
byte decided;

#define ON_WIRE(i) (wire[i].due -> BIT(wire[i].time) : 0)
#define TRUE_MINIMUM LEAST(ALL(pending) | ON_WIRE(0) | ON_WIRE(1) | ON_WIRE(SENDS - 1))
#define SUM(field) (report[0].field + report[1].field + (LPS == 3 -> report[LPS - 1].field : 0))

inline send(cuts_ahead) {
    wire[sent].time = LEAST(staged[_pid]);
    wire[sent].to = to;
    wire[sent].due = round[_pid] + cuts_ahead;
    balance[wire[sent].due % 4]++;
#if defined(SHORT_COVER)
    mom = (cuts_ahead == 2 -> MIN(mom, wire[sent].time) : mom);
#elif !defined(NO_MOM)
    mom = (cuts_ahead == 2 -> MIN(mom, LESS_LOOKAHEAD(wire[sent].time)) : mom);
#endif
    sent++; staged[_pid] = 0; to = 0;
    note_work()
}

inline receive(i) {
    wire[i].due && wire[i].to == _pid;
    assert(wire[i].time >= PLUS_LOOKAHEAD(gvt));
    pending[_pid] = pending[_pid] | BIT(wire[i].time);
    if
    :: wire[i].due <= round[_pid] -> unreceived--
    :: else -> balance[wire[i].due % 4]--
    fi;
    wire[i].due = 0; wire[i].time = 0; wire[i].to = 0;
    note_work()
}

inline write_report() {
    round[_pid]++;
    unreceived = unreceived + balance[round[_pid] % 4];
    balance[round[_pid] % 4] = 0;
    report[_pid].least = MIN(NEXT, mom);
    report[_pid].unreceived = unreceived;
    mom = NEVER; waiting = 1;
    if /* the last report completes the reduction */
    :: MIN(round[0], MIN(round[1], round[LPS - 1])) == round[_pid] ->
        verdict.least = MIN(report[0].least, MIN(report[1].least, report[LPS - 1].least));
        verdict.unreceived = SUM(unreceived);
        decided++
    :: else
    fi
}

inline take_verdict() {
    waiting = 0;
#ifdef NO_COUNTS
    verdict.unreceived = 0;
#endif
    gvt = (verdict.unreceived == 0 -> MAX(gvt, verdict.least) : gvt);
    assert(gvt <= TRUE_MINIMUM);
    assert(round[_pid] < last_busy + 2 || ALL(staged) || ON_WIRE(0) || ON_WIRE(1) ||
           ON_WIRE(SENDS - 1) || (verdict.unreceived == 0 && gvt == TRUE_MINIMUM))
}

active [LPS] proctype lp() {
    byte gvt, mom = NEVER, to;
    short balance[4], unreceived;
    bit waiting;

    pending[_pid] = (_pid == 0 -> BIT(0) : (_pid == 1 -> BIT(4) : 0));
    do
    :: d_step { !waiting && round[_pid] < ROUNDS -> write_report() }
    :: d_step { waiting && decided == round[_pid] -> take_verdict() }
    :: atomic { pending[_pid] && !staged[_pid] -> run_event() }
    :: d_step { staged[_pid] -> send(1) }
    :: d_step { staged[_pid] -> send(2) }
    :: d_step { receive(0) }
    :: d_step { receive(1) }
    :: d_step { receive(SENDS - 1) }
    :: round[_pid] == ROUNDS && !waiting -> break
    od
}
