/* Events between ranks, as records of the LP layer.
 *
 * Records from one rank to another keep their order, so both count the events among them, and an
 * event's number is the ticket by which it is cancelled. A cancellation is timed at the event that
 * was undone. It thus holds GVT there, and the receiver forgets the tickets of sends before GVT.
 */
#ifndef ZW_ROSS_WIRE_H
#define ZW_ROSS_WIRE_H

#include "runtime/adapters/ross/events.h"

struct zw_ross_traffic {
    uint64_t sent, cancelled; /* events */
    int64_t balance;          /* events and cancellations: those sent, less those received */
};

ZW_PRIVATE struct zw_ross_traffic zw_ross_traffic;

/* Between these two calls, which come before and after attaching, events are held. */
void zw_ross_wire_open(bool optimistic);
void zw_ross_wire_connect(void);

/* Frees the event. */
void zw_ross_post(tw_event *event, tw_peid rank);
void zw_ross_post_cancellation(uint32_t rank, uint64_t ticket, tw_stime sent_at);

/* Queues the events that have arrived, and carries out the cancellations. */
void zw_ross_absorb(void);

#endif
