/* Hooks on the C and C++ libraries, which bring the script's use of files to output.h. */
#include <fcntl.h>
#include <iostream>
#include <unistd.h>

#include "runtime/adapters/ns3/modules.h"
#include "runtime/adapters/ns3/output.h"
#include "runtime/adapters/ns3/peeking.h"
#include "runtime/adapters/ns3/process.h"

#define FILEBUF "_ZNSt13basic_filebufIcSt11char_traitsIcEE"

namespace zerowarp {
namespace {

using Traits = std::filebuf::traits_type;

/* A captured std::filebuf is open on /dev/null, and is known by that open, which follows it if the
 * script moves it. The adapter is compiled without access control, so it can see this. */
struct Captured {
    std::unordered_map<const FILE *, Channel *> channels; /* of FILEs too */
    std::unordered_map<const std::filebuf *, Channel *> last_buffers;
    FILE *real_stdout, *real_stderr;
};

Captured *captured; /* null until output is captured */

Channel *channel_of(const FILE *file) {
    if (!captured || !watching)
        return nullptr;
    const auto found = captured->channels.find(file);
    return found == captured->channels.end() ? nullptr : found->second;
}

/* The stream that has `buffer` as a member, if it is a plain `Stream`. */
template <typename Stream> std::ios *stream_around(std::filebuf *buffer) {
    static const Stream &sample = *new Stream;
    const ptrdiff_t offset =
        reinterpret_cast<const char *>(sample.rdbuf()) - reinterpret_cast<const char *>(&sample);
    char *start = reinterpret_cast<char *>(buffer) - offset;
    const bool same_type = memcmp(start, static_cast<const void *>(&sample), sizeof(void *)) == 0;
    return same_type ? reinterpret_cast<Stream *>(start) : nullptr;
}

Channel *channel_of(std::filebuf *buffer) {
    Channel *channel = channel_of(buffer->_M_file.file());
    if (channel && channel->buffer != buffer) {
        const Override own_work(watching, false);
        captured->last_buffers.erase(channel->buffer);
        captured->last_buffers[buffer] = channel;
        channel->buffer = buffer;
        const Peeking peeking;
        channel->stream = stream_around<std::ofstream>(buffer);
        if (!channel->stream)
            channel->stream = stream_around<std::fstream>(buffer);
    }
    return channel;
}

[[noreturn]] void refuse_reading(const Channel &channel) {
    fail_in_event("read from " + channel.path + " through a stream that also writes to it");
}

FILE *file_for(Channel *channel, const char *letters) {
    cookie_io_functions_t calls{};
    calls.read = [](void *cookie, char * /*text*/, size_t /*size*/) -> ssize_t {
        refuse_reading(*static_cast<Channel *>(cookie));
    };
    calls.write = [](void *cookie, const char *text, size_t size) {
        output().put(*static_cast<Channel *>(cookie), {text, size});
        return static_cast<ssize_t>(size);
    };
    calls.seek = [](void *cookie, off64_t *offset, int whence) {
        *offset = output().seek(*static_cast<Channel *>(cookie), *offset, whence);
        return *offset < 0 ? -1 : 0;
    };
    FILE *file = fopencookie(channel, letters, calls);
    if (!file || setvbuf(file, nullptr, _IONBF, 0) != 0)
        fail("cannot capture " + channel->path);
    captured->channels[file] = channel;
    return file;
}

class StandardBuffer : public std::streambuf {
public:
    explicit StandardBuffer(Standard handle) : channel(output().standard(handle)) {}

private:
    std::streamsize xsputn(const char *text, std::streamsize size) override {
        output().put(channel, {text, static_cast<size_t>(size)});
        return size;
    }
    int_type overflow(int_type letter) override {
        if (letter != Traits::eof())
            output().put_letter(channel, Traits::to_char_type(letter));
        return Traits::not_eof(letter);
    }
    int sync() override {
        if (channel.handle == OUT) /* standard error has no buffer */
            output().sync(channel);
        return 0;
    }

    Channel &channel;
};

/* Whether an open is to be captured. If not, it goes ahead as in a sequential run. */
bool captures(const Opening &opening, bool writes, bool by_script) {
    if (!watching && writes && by_script && !process().enabled)
        output().warning = std::string(opening.path) + " was opened before zerowarp::Enable, so "
                                                       "every LP has written it on its own";
    if (!watching)
        return false;
    const Process &self = process();
    if (!writes)
        output().before_reading(opening.path);
    const bool wanted = writes && (self.in_step() || (self.parallel && !self.in_common_code()));
    if (writes && !wanted)
        Output::list_for_comparison(opening);
    return wanted;
}

FILE *open_file(FILE *(*next)(const char *, const char *), const char *path, const char *letters,
                const void *caller) {
    const Opening opening = {path, {}, letters};
    const bool writes = strpbrk(letters, "wa+") != nullptr;
    if (!captures(opening, writes, writes && is_in_script(caller)))
        return next(path, letters);
    Channel *channel = output().open(opening);
    return channel ? file_for(channel, letters) : nullptr;
}

void object_to_call(const std::string &call, const char *path) {
    if (watching && process().parallel && (process().in_step() || !process().in_common_code()))
        object_to(running_code() + " called " + call + " on " + path +
                  ", which the adapter cannot put in order; use a std::ofstream or fopen");
}

void check_descriptor(const char *path, int flags) {
    if ((flags & O_ACCMODE) != O_RDONLY && strcmp(path, "/dev/null") != 0)
        object_to_call("open", path);
}

/* For what changes the file system, and must happen once. */
int do_once(const std::string &call, const char *subject, const std::function<int()> &deed) {
    if (!watching || !subject)
        return deed();
    if (process().in_step())
        return static_cast<int>(process().once({call + " " + subject}, deed));
    if (process().scope == Scope::stand_in)
        return 0;
    if (call != "mkdir" && process().parallel && process().scope == Scope::node)
        object_to(running_code() + " called " + call + " on " + subject +
                  ", which the adapter cannot put in order; do it in main");
    return deed();
}

} // namespace

void redirect_standard_streams() {
    captured = new Captured{{}, {}, stdout, stderr};
    std::cout.rdbuf(new StandardBuffer(OUT))->pubsync();
    std::cerr.rdbuf(new StandardBuffer(ERROR));
    std::clog.rdbuf(new StandardBuffer(LOG))->pubsync();
    stdout = file_for(&output().standard(OUT), "w");
    stderr = file_for(&output().standard(ERROR), "w");
}

void restore_standard_streams() {
    stdout = captured->real_stdout;
    stderr = captured->real_stderr;
}

/* It would give the standard streams buffers of their own. */
ZW_HOOK("_ZNSt8ios_base15sync_with_stdioEb", bool, sync_with_stdio, bool wanted) {
    return captured ? true : sync_with_stdio_next()(wanted);
}

ZW_HOOK(FILEBUF "4openEPKcSt13_Ios_Openmode", std::filebuf *, open_buffer, std::filebuf *buffer,
        const char *path, std::ios::openmode mode) {
    const Opening opening = {path, mode, nullptr};
    const bool wanted =
        !buffer->is_open() && captures(opening, mode & (std::ios::out | std::ios::app), true);
    Channel *channel = wanted ? output().open(opening) : nullptr;
    if (wanted && !channel)
        return nullptr;
    {
        const Override own_work(watching, false);
        if (!wanted)
            return open_buffer_next()(buffer, path, mode);
        if (!open_buffer_next()(buffer, "/dev/null", std::ios::out))
            fail(std::string("cannot capture ") + path + ": " + strerror(errno));
        captured->channels[buffer->_M_file.file()] = channel;
    }
    channel_of(buffer);
    return buffer;
}

/* A std::filebuf's destructor calls it too, even after a move. */
ZW_HOOK(FILEBUF "5closeEv", std::filebuf *, close_buffer, std::filebuf *buffer) {
    if (!captured || !watching)
        return close_buffer_next()(buffer);
    Channel *channel = channel_of(buffer);
    const Override own_work(watching, false);
    const auto last = captured->last_buffers.extract(buffer);
    if (last && last.mapped() != channel) {
        last.mapped()->buffer = nullptr;
        last.mapped()->stream = nullptr;
    }
    if (channel) {
        captured->channels.erase(buffer->_M_file.file());
        output().close(channel);
    }
    return close_buffer_next()(buffer);
}

ZW_HOOK(FILEBUF "6xsputnEPKcl", std::streamsize, put_text, std::filebuf *buffer, const char *text,
        std::streamsize size) {
    Channel *channel = channel_of(buffer);
    if (!channel)
        return put_text_next()(buffer, text, size);
    output().put(*channel, {text, static_cast<size_t>(size)});
    return size;
}

ZW_HOOK(FILEBUF "8overflowEi", int, put_letter, std::filebuf *buffer, int letter) {
    Channel *channel = channel_of(buffer);
    if (!channel)
        return put_letter_next()(buffer, letter);
    if (letter != Traits::eof())
        output().put_letter(*channel, Traits::to_char_type(letter));
    return Traits::not_eof(letter);
}

ZW_HOOK(FILEBUF "4syncEv", int, sync_buffer, std::filebuf *buffer) {
    Channel *channel = channel_of(buffer);
    if (!channel)
        return sync_buffer_next()(buffer);
    output().sync(*channel);
    return 0;
}

ZW_HOOK(FILEBUF "7seekoffElSt12_Ios_SeekdirSt13_Ios_Openmode", std::streampos, seek_by,
        std::filebuf *buffer, std::streamoff offset, std::ios::seekdir whence,
        std::ios::openmode mode) {
    Channel *channel = channel_of(buffer);
    return channel ? std::streampos(output().seek(*channel, offset, whence))
                   : seek_by_next()(buffer, offset, whence, mode);
}

ZW_HOOK(FILEBUF "7seekposESt4fposI11__mbstate_tESt13_Ios_Openmode", std::streampos, seek_to,
        std::filebuf *buffer, std::streampos position, std::ios::openmode mode) {
    Channel *channel = channel_of(buffer);
    return channel ? std::streampos(output().seek(*channel, position, SEEK_SET))
                   : seek_to_next()(buffer, position, mode);
}

ZW_HOOK(FILEBUF "9underflowEv", int, fill_buffer, std::filebuf *buffer) {
    if (const Channel *channel = channel_of(buffer))
        refuse_reading(*channel);
    return fill_buffer_next()(buffer);
}

ZW_HOOK("fopen", FILE *, open_stdio, const char *path, const char *letters) {
    return open_file(open_stdio_next(), path, letters, __builtin_return_address(0));
}

ZW_HOOK("fopen64", FILE *, open_stdio64, const char *path, const char *letters) {
    return open_file(open_stdio64_next(), path, letters, __builtin_return_address(0));
}

ZW_HOOK("fflush", int, flush_stdio, FILE *file) {
    if (Channel *channel = channel_of(file))
        output().sync(*channel);
    if (!file && captured && watching)
        for (const auto &entry : captured->channels)
            if (!entry.second->buffer)
                output().sync(*entry.second);
    return flush_stdio_next()(file);
}

ZW_HOOK("fclose", int, close_stdio, FILE *file) {
    Channel *channel = channel_of(file);
    const int status = close_stdio_next()(file);
    if (channel && channel->handle > LOG)
        output().close(channel);
    if (channel)
        captured->channels.erase(file);
    return status;
}

ZW_HOOK("write", ssize_t, write_descriptor, int descriptor, const char *text, size_t size) {
    if (!watching || !process().parallel ||
        (descriptor != STDOUT_FILENO && descriptor != STDERR_FILENO))
        return write_descriptor_next()(descriptor, text, size);
    output().put_unbuffered(output().standard(descriptor == STDOUT_FILENO ? OUT : ERROR),
                            {text, size});
    return static_cast<ssize_t>(size);
}

ZW_HOOK("open", int, open_descriptor, const char *path, int flags, mode_t mode) {
    check_descriptor(path, flags);
    return open_descriptor_next()(path, flags, mode);
}

ZW_HOOK("open64", int, open_descriptor64, const char *path, int flags, mode_t mode) {
    check_descriptor(path, flags);
    return open_descriptor64_next()(path, flags, mode);
}

ZW_HOOK("freopen", FILE *, reopen_stdio, const char *path, const char *letters, FILE *file) {
    if (const Channel *channel = channel_of(file))
        fail_in_event("called freopen on " + channel->path + "; redirect it in the shell");
    return reopen_stdio_next()(path, letters, file);
}

ZW_HOOK("popen", FILE *, open_pipe, const char *command, const char *letters) {
    if (letters[0] == 'w')
        object_to_call("popen", command);
    return open_pipe_next()(command, letters);
}

ZW_HOOK("system", int, run_command, const char *command) {
    return do_once("system", command, [=] { return run_command_next()(command); });
}

ZW_HOOK("mkdir", int, make_folder, const char *path, mode_t mode) {
    return do_once("mkdir", path, [=] { return make_folder_next()(path, mode); });
}

ZW_HOOK("remove", int, remove_file, const char *path) {
    return do_once("remove", path, [=] { return remove_file_next()(path); });
}

ZW_HOOK("unlink", int, unlink_file, const char *path) {
    return do_once("unlink", path, [=] { return unlink_file_next()(path); });
}

ZW_HOOK("rename", int, rename_file, const char *from, const char *to) {
    return do_once("rename", from, [=] { return rename_file_next()(from, to); });
}

} // namespace zerowarp
