/* What the models share. Times are 0 to 6, and NEVER; a set of times is a bit mask. */
#ifndef FULL
#define FULL 0
#endif
#ifndef LEAVER
#define LEAVER 0
#endif

#define NEVER 7
#define MIN(a, b) ((a) < (b) -> (a) : (b))
#define MAX(a, b) ((a) > (b) -> (a) : (b))
#define BIT(time) (1 << (time))
#define LEAST(set) \
    ((set) & 1 -> 0 : ((set) & 2 -> 1 : ((set) & 4 -> 2 : ((set) & 8 -> 3 : \
    ((set) & 16 -> 4 : ((set) & 32 -> 5 : ((set) & 64 -> 6 : NEVER)))))))
#define PLUS_LOOKAHEAD(time) MIN((time) + LOOKAHEAD, NEVER)
#define LESS_LOOKAHEAD(time) ((time) == NEVER -> NEVER : (time) - LOOKAHEAD)

/* The union of a set over the LPs, of which there are two or three. */
#define ALL(sets) (sets[0] | sets[1] | sets[LPS - 1])

/* Any LP but this one. */
inline choose_receiver(to) {
    if
    :: to = (_pid + 1) % LPS
    :: LPS == 3 -> to = (_pid + 2) % LPS
    fi
}
