#include "trace_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef HAVE_PCAP
#include <pcap/pcap.h>

struct trace_file {
    const char *path;
    pcap_t *format;
    pcap_dumper_t *dumper;
};

static _Noreturn void refuse(const char *path) {
    fail(EXIT_FAILURE, "--pcap: cannot write '%s': %s", path, strerror(errno));
}

struct trace_file *trace_file_open(const char *path) {
    FILE *stream = fopen(path, "wbe");
    if (!stream)
        refuse(path);
    struct trace_file *file = allocate(1, sizeof *file);
    file->path = path;
    file->format =
        pcap_open_dead_with_tstamp_precision(DLT_RAW, UINT16_MAX, PCAP_TSTAMP_PRECISION_NANO);
    file->dumper = file->format ? pcap_dump_fopen(file->format, stream) : NULL;
    if (!file->dumper || pcap_dump_flush(file->dumper) != 0)
        refuse(path);
    return file;
}

void trace_file_write(struct trace_file *file, sim_time time, const unsigned char *bytes,
                      size_t size) {
    struct pcap_pkthdr header = {.ts = {time / SECOND, time % SECOND},
                                 .caplen = (bpf_u_int32)size,
                                 .len = (bpf_u_int32)size};
    pcap_dump((unsigned char *)file->dumper, &header, bytes);
    if (ferror(pcap_dump_file(file->dumper)))
        refuse(file->path);
}

void trace_file_close(struct trace_file *file) {
    if (pcap_dump_flush(file->dumper) != 0)
        refuse(file->path);
    pcap_dump_close(file->dumper);
    pcap_close(file->format);
    free(file);
}

#else

struct trace_file *trace_file_open(const char *path) {
    fail(EXIT_USAGE,
         "--pcap '%s' needs libpcap, and this netsim was built without it; install libpcap-dev and "
         "build again with -Dpcap=enabled",
         path);
}

/* No file is ever opened, so these are never reached. */
void trace_file_write(struct trace_file *file, sim_time time, const unsigned char *bytes,
                      size_t size) {
    (void)file, (void)time, (void)bytes, (void)size;
}

void trace_file_close(struct trace_file *file) {
    (void)file;
}

#endif
