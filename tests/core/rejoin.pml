/* An LP's return to GVT's rounds: gsu/gvt.c, as zw_driver_rouse uses it. LPs 0 and 1 make rounds all
 * the while. Here a report is the number of its round, so that one from another round shows.
 *
 * Safety: every LP reads the reports of the round that it means to read.
 * Progress: all three reach the last round.
 *
 * These must fail:
 *   NO_HOLD   the rounds go on while the latest is being found
 *   NO_FENCE  an LP tells its round before it is sure to see the hold
 */
#define RETIRED 255
#define LAST 6
#define BACK 2

byte round[3], report[6], latest, told;
bit held;

#define SLOT(lp, number) report[2 * (lp) + ((number) & 1)]

proctype rounds(byte self) {
    byte at, own = round[self];
    do
    :: own < LAST ->
        do
        :: d_step {
            at < 3 && round[at] >= own ->
            assert(at == BACK || own == 0 || SLOT(at, own) == own);
            at++
        }
        :: at == 3 -> at = 0; break
        od;
        own++;
        SLOT(self, own) = own;
        round[self] = own
    :: else -> break
    od
}

proctype tell(byte self) {
#ifndef NO_FENCE
    held;
#endif
    d_step { latest = (round[self] > latest -> round[self] : latest); told++ }
}

init {
    atomic {
        round[0] = 1; round[1] = 1; SLOT(0, 1) = 1; SLOT(1, 1) = 1; round[BACK] = RETIRED;
        run rounds(0); run rounds(1); run tell(0); run tell(1)
    }
#ifndef NO_HOLD
    round[BACK] = 0;
#endif
    held = 1;
    told == 2;
    round[BACK] = latest;
    run rounds(BACK)
}
