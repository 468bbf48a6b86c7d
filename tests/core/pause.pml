/* runtime/engine/sync/pause.c, over GVT in rounds, on two LPs. Each LP's rounds go on beside its
 * steps, and a message can stay in flight for any time, as across hosts. LP 0's entity moves to LP 1.
 *
 * Safety: in the pause, exactly the events before its time have run and none is in flight; and GVT
 * is never past anything pending, wherever that is.
 *
 * These must fail:
 *   EARLY        the time is chosen without regard to what an LP has run ahead
 *   NO_COUNT     entities move while messages may be in flight
 *   NO_HOLD      each LP goes on publishing its own next event
 *   NO_CATCH_UP  an LP may report a round after the move that the other reported before it
 *   REACH        asserts that no pause ever completes
 */
#define LPS 2
#define LOOKAHEAD 0
#include "times.pml"

byte pending[2], flight[2], backlog[2], moving;
byte given[2], mom[2] = NEVER, gvt[2], round[2], report[4];
byte step[2], offer[2], latest[2], rounds_begun;

#define TRUE_MINIMUM LEAST(ALL(pending) | ALL(flight) | ALL(backlog) | moving)
#define PAUSE MAX(offer[0], offer[1])
#define SLOT(lp, number) report[2 * (lp) + ((number) & 1)]

active [2] proctype rounds() {
end: do
    :: d_step {
        round[1 - _pid] >= round[_pid] && round[_pid] < ROUNDS ->
        gvt[_pid] = MAX(gvt[_pid], MIN(SLOT(0, round[_pid]), SLOT(1, round[_pid])));
        assert(gvt[_pid] <= TRUE_MINIMUM);
        round[_pid]++;
        SLOT(_pid, round[_pid]) = MIN(MIN(given[_pid], LEAST(backlog[_pid])), mom[_pid]);
        mom[_pid] = LEAST(flight[1 - _pid])
    }
    :: d_step { flight[_pid] -> backlog[_pid] = backlog[_pid] | flight[_pid]; flight[_pid] = 0 }
    od
}

inline barrier() {
    step[me]++;
    step[1 - me] >= step[me]
}

inline absorb() {
    pending[me] = pending[me] | backlog[me];
    backlog[me] = 0
}

/* The event at time 0 sends one for time 5. */
inline run_one() {
    if
    :: pending[me] & 1 -> flight[1 - me] = BIT(5); mom[me] = 5
    :: else
    fi;
    latest[me] = MAX(latest[me], LEAST(pending[me]));
    pending[me] = pending[me] & (pending[me] - 1);
    given[me] = LEAST(pending[me])
}

active [2] proctype lp() {
    bit me = _pid - 2;

    d_step { pending[me] = (me -> BIT(0) | BIT(2) : BIT(1) | BIT(4)) }
    do
    :: d_step { LEAST(pending[me]) < 3 -> run_one() }
    :: break
    od;
#ifdef EARLY
    offer[me] = 1;
#else
    offer[me] = latest[me] + 1;
#endif
    barrier();
    do
    :: d_step { LEAST(pending[me]) < PAUSE -> run_one() }
    :: d_step { backlog[me] -> absorb(); given[me] = LEAST(pending[me]) }
    :: gvt[me] >= PAUSE -> break
    od;
    barrier();
#ifndef NO_HOLD
    given[me] = PAUSE;
#endif
    rounds_begun = MAX(rounds_begun, round[me]);
    barrier();
#ifndef NO_CATCH_UP
    round[me] >= rounds_begun;
#endif
#ifndef NO_COUNT
    !flight[me];
#endif
    d_step { absorb() }
    barrier();
    d_step {
        assert(latest[me] < PAUSE && TRUE_MINIMUM >= PAUSE && !ALL(flight));
        moving = (me -> moving : pending[0]);
        pending[0] = (me -> pending[0] : 0)
    }
    barrier();
    d_step { pending[me] = pending[me] | (me -> moving : 0); moving = (me -> 0 : moving) }
    barrier();
    given[me] = LEAST(pending[me]);
#ifdef REACH
    assert(false)
#endif
}
