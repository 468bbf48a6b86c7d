/* A pcap file of raw IPv4 packets, with times in nanoseconds. A failure ends the job. */
#ifndef NETSIM_TRACE_FILE_H
#define NETSIM_TRACE_FILE_H

#include "sim/network.h"

struct trace_file *trace_file_open(const char *path);
void trace_file_write(struct trace_file *file, sim_time time, const unsigned char *bytes,
                      size_t size);
void trace_file_close(struct trace_file *file);

#endif
