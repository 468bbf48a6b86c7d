/* The optimistic LP that gvt.pml and cut.pml share. It runs any pending event at any moment; a
 * rollback is no more than a message that makes an earlier time pending. */
#include "times.pml"

byte pending[LPS], staged[LPS], round[LPS];
byte sends = SENDS;
byte last_busy; /* the latest round that anyone had reported when an event or message last moved */

inline note_work() {
    last_busy = MAX(round[0] % RETIRED, MAX(round[1] % RETIRED, round[LPS - 1] % RETIRED))
}

inline run_event() {
    if
    :: sends && PLUS_LOOKAHEAD(LEAST(pending[_pid]) + 1) < NEVER ->
        sends--;
        choose_receiver(to);
        staged[_pid] = BIT(LEAST(pending[_pid]) + 1 + LOOKAHEAD)
    :: skip
    fi;
    pending[_pid] = pending[_pid] & (pending[_pid] - 1);
    note_work()
}

#define NEXT MIN(LEAST(pending[_pid]), LESS_LOOKAHEAD(LEAST(staged[_pid])))
