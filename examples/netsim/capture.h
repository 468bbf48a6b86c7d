/* --pcap: one trace of the packets that reach their sinks, in order of time, written by LP 0. */
#ifndef NETSIM_CAPTURE_H
#define NETSIM_CAPTURE_H

#include <zerowarp/lp.h>

#include "sim/simulator.h"

/* Every LP opens it, before it attaches. */
struct capture *capture_open(const char *path, const struct network *network);

/* Shows LP 0 a packet that was delivered here. The caller keeps its reference. */
void capture_note(struct capture *capture, zw_lp *lp, const struct event *event);

/* At LP 0: takes a message if capture_note sent it. */
bool capture_receive(struct capture *capture, const zw_message *message);

/* Writes the packets whose messages are earlier than `horizon`. */
void capture_write(struct capture *capture, zw_time horizon);

/* Every LP closes it, after its last event. */
void capture_close(struct capture *capture, zw_lp *lp);

#endif
