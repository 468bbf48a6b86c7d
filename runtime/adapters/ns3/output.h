/* Files and the standard streams, as a sequential run writes them.
 *
 * Only LP 0 opens a file. The script gets a stream that passes each operation on: common code's
 * take effect at once in LP 0, and a node's go through the journal. LP 0 repeats them on a stream
 * of the kind that the script asked for, so even the buffering is stock's. Each open has a handle
 * of its own, since a script may have one file open twice. */
#ifndef ZEROWARP_NS3_OUTPUT_H
#define ZEROWARP_NS3_OUTPUT_H

#include <cstdio>
#include <fstream>
#include <map>
#include <memory>
#include <set>
#include <unordered_map>

#include "runtime/adapters/ns3/rounds.h"

namespace zerowarp {

/* What manipulators such as std::fixed leave behind in a stream. */
struct Format {
    std::ios::fmtflags flags = std::ios::skipws | std::ios::dec;
    int fill = ' ';
    std::streamsize precision = 6;

    bool operator==(const Format &other) const {
        return flags == other.flags && fill == other.fill && precision == other.precision;
    }
};

/* The script's end of one open. */
struct Channel {
    uint64_t handle = 0;
    bool dropped = false; /* a stand-in opened it */
    std::string path;
    uint64_t *hash = nullptr;             /* of what common code wrote; null if a node opened it */
    const std::filebuf *buffer = nullptr; /* the script's, where it was last seen */
    std::ios *stream = nullptr;           /* that writes to it, if one is known */
    Format format;                        /* of that stream when the running event began */
    Format agreed;        /* as the sequential run has it, so far as it was replayed */
    bool touched = false; /* by the running event */
};

/* How to open a file: with `mode` as a std::filebuf, or with `letters` as a FILE. */
struct Opening {
    const char *path;
    std::ios::openmode mode;
    const char *letters;

    bool appends() const;
};

/* The handles of std::cout and stdout, of std::cerr and stderr, and of std::clog. */
enum Standard : uint8_t { OUT = 1, ERROR, LOG };

class Output {
public:
    /* Takes over the standard streams. */
    void capture();

    /* Returns null, with errno, if the file cannot be opened. */
    Channel *open(const Opening &opening);
    void put(Channel &channel, std::string_view text);
    void put_letter(Channel &channel, char letter);
    void put_unbuffered(Channel &channel, std::string_view text);
    void sync(Channel &channel);
    int64_t seek(Channel &channel, int64_t offset, int whence);
    void close(Channel *channel);
    Channel &standard(Standard handle) {
        return channels[handle];
    }

    /* The script is about to read a file. */
    void before_reading(const char *path);
    /* Tells zwrun --compare of a file that is about to be opened for writing. */
    static void list_for_comparison(const Opening &opening);

    /* A node's event has ended. */
    void end_event() {
        if (!touched.empty())
            pass_formats_on();
    }
    /* Common code has ended, and nodes' events follow. */
    void note_formats();
    /* Whether the byte belongs to the formatting state of one of the script's streams. */
    bool is_format(const char *byte) const;

    uint64_t common_hash() const {
        return all_common;
    }
    void after_meeting(bool wrote_alike);
    void replay(uint32_t from, std::string_view data);

    /* In LP 0: no other LP holds a file any longer. */
    void go_on_alone();
    void flush();
    /* Prints what this LP has written to standard error and LP 0 has not yet seen. */
    void say_last_words();

    std::string warning; /* for a script that called Enable */

private:
    enum class Deed : uint8_t { open, put, letter, unbuffered, sync, seek, close, format, path };
    struct Operation {
        uint64_t handle : 56;
        Deed deed : 8;
    };

    /* LP 0's end of one open. */
    struct Target {
        FILE *file = nullptr;
        std::unique_ptr<std::filebuf> buffer;
        std::string path;
        uint32_t holders = 0; /* LPs that have yet to close it */
    };

    void pass_on(Channel &channel, Deed deed, std::string_view data);
    void record(uint32_t to, uint64_t handle, Deed deed, std::string_view data);
    int64_t perform(uint64_t handle, Deed deed, std::string_view data);
    bool open_target(uint64_t handle, const Opening &opening, uint32_t holders);
    void close_target(uint64_t handle);
    void pass_formats_on();
    void replay_format(Channel &channel, std::string_view data);

    std::unordered_map<uint64_t, Channel> channels;
    std::unordered_map<uint64_t, Target> targets;
    std::vector<Channel *> touched;
    uint64_t common_opens = LOG, own_opens = 0;
    std::set<std::string> paths;            /* that any LP has opened for writing */
    std::map<std::string, uint64_t> hashes; /* of what common code wrote to each */
    uint64_t all_common = 0;
    zw_time printed_at = ZW_NEVER; /* when an event with no node did, since the last meeting */
    std::string last_words;
};

Output &output();

/* Replaces std::cout, std::cerr, std::clog, stdout and stderr by streams that write to `output`. */
void redirect_standard_streams();
void restore_standard_streams();

} // namespace zerowarp

#endif
