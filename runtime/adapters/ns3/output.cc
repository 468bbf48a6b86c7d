#include "runtime/adapters/ns3/output.h"

#include <array>
#include <climits>
#include <fcntl.h>
#include <iostream>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/adapters/ns3/process.h"

namespace zerowarp {
namespace {

constexpr size_t MOST_LAST_WORDS = 8192;
constexpr unsigned RANK_SHIFT = 40; /* in the handle of a file that a node opened */

struct Seek {
    int64_t offset, whence;
};

/* A stream's format before and after an event that wrote to it. */
struct Formats {
    Format before, after;
};

Format format_of(const std::ios &stream) {
    return {stream.flags(), stream.fill(), stream.precision()};
}

uint64_t hash_of(std::string_view text) {
    return std::hash<std::string_view>()(text);
}

} // namespace

Output &output() {
    static auto *const only = new Output;
    return *only;
}

bool Opening::appends() const {
    return letters ? letters[0] == 'a' : (mode & std::ios::app) != 0;
}

void Output::capture() {
    /* LP 0 needs two descriptors for each file. */
    rlimit files{};
    getrlimit(RLIMIT_NOFILE, &files);
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
    for (const Standard handle : {OUT, ERROR, LOG}) {
        const bool out = handle == OUT;
        Channel &channel = channels[handle];
        channel.handle = handle;
        channel.path = out ? "standard output" : "standard error";
        channel.hash = &hashes[channel.path];
        channel.stream = out ? &std::cout : handle == LOG ? &std::clog : &std::cerr;
        targets[handle].file = out ? stdout : stderr;
    }
    redirect_standard_streams();
}

void Output::list_for_comparison(const Opening &opening) {
    const char *list = getenv("ZW_NS3_WRITTEN");
    if (!list)
        return;
    const Override own_work(watching, false);
    std::string path = opening.path;
    if (std::array<char, PATH_MAX> folder{}; path[0] != '/' && getcwd(folder.data(), folder.size()))
        path = folder.data() + ("/" + path);
    struct stat before {};
    const off_t kept = stat(opening.path, &before) != 0 ? -1
                       : opening.appends()              ? before.st_size
                                                        : 0;
    const std::string entry = std::to_string(kept) + ' ' + path + '\0';
    const int descriptor = ::open(list, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (descriptor < 0 || write(descriptor, entry.data(), entry.size()) < 0)
        fail(std::string("cannot add to ZW_NS3_WRITTEN, ") + list + ": " + strerror(errno));
    ::close(descriptor);
}

bool Output::open_target(uint64_t handle, const Opening &opening, uint32_t holders) {
    list_for_comparison(opening);
    Target target = {nullptr, nullptr, opening.path, holders};
    if (opening.letters)
        target.file = fopen(opening.path, opening.letters);
    else
        target.buffer = std::make_unique<std::filebuf>();
    if (opening.letters ? !target.file : !target.buffer->open(opening.path, opening.mode))
        return false;
    targets[handle] = std::move(target);
    return true;
}

void Output::close_target(uint64_t handle) {
    Target &target = targets[handle];
    if (target.file ? fclose(target.file) != 0 : !target.buffer->close())
        fail("cannot write " + target.path + ": " + strerror(errno));
    targets.erase(handle);
}

Channel *Output::open(const Opening &opening) {
    Process &self = process();
    const std::string path = opening.path;
    Channel channel;
    channel.path = path;
    if (self.in_common_code()) {
        channel.handle = ++common_opens;
        if (!self.once({"opening " + path},
                       [&] { return open_target(channel.handle, opening, self.lps); }))
            return nullptr;
        channel.hash = &hashes[path];
        paths.insert(path);
        return &(channels[channel.handle] = channel);
    }
    const uint64_t handle = uint64_t{self.rank + 1} << RANK_SHIFT | ++own_opens;
    channel.handle = handle;
    channel.dropped = self.scope == Scope::stand_in;
    if (!channel.dropped) {
        const std::string letters = opening.letters ? opening.letters : "";
        record(0, handle, Deed::open,
               std::string(bytes_of(&opening.mode)) + path + '\0' + letters + '\0');
        if (paths.insert(path).second)
            record(EVERY_LP, 0, Deed::path, path);
    }
    return &(channels[handle] = channel);
}

void Output::before_reading(const char *path) {
    Process &self = process();
    if (self.in_step() && !paths.empty()) /* so that LP 0 has written all that came before */
        self.once({"reading " + std::string(path)}, [] { return 0; });
    else if (self.scope == Scope::node && paths.count(path))
        fail_in_event("read " + std::string(path) + ", which the script also writes");
}

void Output::record(uint32_t to, uint64_t handle, Deed deed, std::string_view data) {
    const Operation operation = {handle & (UINT64_MAX >> 8), deed};
    process().journal.add(to, Topic::file, bytes_of(&operation), data);
}

int64_t Output::perform(uint64_t handle, Deed deed, std::string_view data) {
    const auto found = targets.find(handle);
    if (found == targets.end())
        return -1;
    const Override own_work(watching, false);
    FILE *file = found->second.file;
    std::filebuf *buffer = found->second.buffer.get();
    if (deed == Deed::seek) {
        const auto to = take<Seek>(data);
        if (file)
            return fseeko(file, to.offset, static_cast<int>(to.whence)) == 0 ? ftello(file) : -1;
        return buffer->pubseekoff(to.offset, static_cast<std::ios::seekdir>(to.whence));
    }
    if (deed == Deed::close && --found->second.holders == 0)
        close_target(handle);
    else if (deed == Deed::sync || deed == Deed::close)
        return file ? fflush(file) : buffer->pubsync();
    else if (deed == Deed::unbuffered)
        return write(fileno(file), data.data(), data.size());
    else if (file)
        fwrite(data.data(), 1, data.size(), file);
    else if (deed == Deed::letter)
        buffer->sputc(data[0]);
    else
        buffer->sputn(data.data(), static_cast<std::streamsize>(data.size()));
    return 0;
}

void Output::pass_on(Channel &channel, Deed deed, std::string_view data) {
    const Process &self = process();
    const bool errors = channel.handle == ERROR || channel.handle == LOG;
    const bool own_errors = errors && self.diverges && self.scope == Scope::main;
    if (!watching || !self.parallel || own_errors) {
        perform(channel.handle, deed, data);
        return;
    }
    if (self.scope == Scope::stand_in || channel.dropped)
        return;
    if (errors && (self.scope == Scope::node || self.rank != 0)) {
        if (last_words.size() > 2 * MOST_LAST_WORDS)
            last_words.erase(0, last_words.size() - MOST_LAST_WORDS);
        last_words += data;
    }
    if (self.scope == Scope::node || !channel.hash) {
        record(0, channel.handle, deed, data);
        if (channel.stream && channel.hash && !std::exchange(channel.touched, true))
            touched.push_back(&channel);
        return;
    }
    if (!data.empty()) {
        *channel.hash = mix(*channel.hash, hash_of(data));
        all_common = mix(all_common, *channel.hash + channel.handle);
        if (self.scope == Scope::no_node && channel.handle == OUT)
            printed_at = self.now;
    }
    if (self.rank == 0)
        perform(channel.handle, deed, data);
}

void Output::put(Channel &channel, std::string_view text) {
    pass_on(channel, Deed::put, text);
}

void Output::put_letter(Channel &channel, char letter) {
    pass_on(channel, Deed::letter, {&letter, 1});
}

void Output::put_unbuffered(Channel &channel, std::string_view text) {
    pass_on(channel, Deed::unbuffered, text);
}

void Output::sync(Channel &channel) {
    pass_on(channel, Deed::sync, {});
}

int64_t Output::seek(Channel &channel, int64_t offset, int whence) {
    Process &self = process();
    const Seek to = {offset, whence};
    const auto move = [&] { return perform(channel.handle, Deed::seek, bytes_of(&to)); };
    if (!self.parallel)
        return move();
    if (whence == SEEK_SET) {
        pass_on(channel, Deed::seek, bytes_of(&to));
        return offset;
    }
    if (!self.in_step())
        fail_in_event("asked for the position in " + channel.path + ", which only LP 0 knows");
    return self.once({"a position in " + channel.path}, move);
}

void Output::close(Channel *channel) {
    const Override own_work(watching, false);
    end_event();
    /* Each LP closes a file when its own last reference goes, so this is no common deed. */
    if (!process().parallel)
        perform(channel->handle, Deed::close, {});
    else if (!channel->dropped)
        record(0, channel->handle, Deed::close, {});
    channels.erase(uint64_t{channel->handle});
}

void Output::note_formats() {
    for (auto &[handle, channel] : channels)
        if (channel.stream && channel.hash)
            channel.agreed = channel.format = format_of(*channel.stream);
}

bool Output::is_format(const char *byte) const {
    for (const auto &[handle, channel] : channels) {
        const auto *start = reinterpret_cast<const char *>(channel.stream);
        if (start && byte >= start && byte < start + sizeof(std::ios))
            return true;
    }
    return false;
}

void Output::pass_formats_on() {
    for (Channel *channel : touched) {
        channel->touched = false;
        if (!channel->stream)
            continue;
        const Formats formats = {channel->format, format_of(*channel->stream)};
        record(formats.before == formats.after ? 0 : EVERY_LP, channel->handle, Deed::format,
               bytes_of(&formats));
        channel->format = formats.after;
    }
    touched.clear();
}

void Output::replay_format(Channel &channel, std::string_view data) {
    const auto formats = take<Formats>(data);
    if (formats.before == formats.after) {
        if (!(formats.before == channel.agreed))
            object_to("at " + show_time(process().now) + " a node wrote to " + channel.path +
                      " just after a node of another LP had changed the stream's format; set the "
                      "format in main, or restore it after each use");
        return;
    }
    channel.agreed = channel.format = formats.after;
    if (!channel.stream)
        return;
    channel.stream->flags(formats.after.flags);
    channel.stream->fill(static_cast<char>(formats.after.fill));
    channel.stream->precision(formats.after.precision);
}

void Output::replay(uint32_t from, std::string_view data) {
    const auto operation = take<Operation>(data);
    if (operation.deed == Deed::path) {
        paths.emplace(data);
    } else if (operation.deed == Deed::format) {
        if (const auto found = channels.find(operation.handle); found != channels.end())
            replay_format(found->second, data);
    } else if (operation.deed == Deed::open) {
        const auto mode = take<std::ios::openmode>(data);
        const char *letters = data.data() + data.find('\0') + 1;
        if (!open_target(operation.handle, {data.data(), mode, *letters ? letters : nullptr}, 1))
            fail_together("at " + show_time(process().now) + " a node of LP " +
                          std::to_string(from) + " could not open " + data.data() + ": " +
                          strerror(errno));
    } else {
        perform(operation.handle, operation.deed, data);
    }
}

void replay_file(uint32_t from, std::string_view record) {
    output().replay(from, record);
}

void Output::after_meeting(bool wrote_alike) {
    last_words.clear();
    zw_time event = std::exchange(printed_at, ZW_NEVER);
    if (wrote_alike)
        return;
    Carrier mine;
    mine(event, hashes);
    all_common = 0;
    for (auto &entry : hashes)
        entry.second = 0;
    /* Until nodes have run, each LP is a whole sequential run; such runs differ in addresses. */
    if (!process().nodes_have_run)
        return;
    std::map<std::string, uint64_t> first;
    std::string path;
    for (const std::string &report : process().meet({"comparing output"}, mine.written)) {
        zw_time printed = 0;
        std::map<std::string, uint64_t> theirs;
        Carrier{report}(printed, theirs);
        event = std::min(event, printed);
        for (const auto &[name, hash] : theirs)
            if (first.emplace(name, hash).first->second != hash)
                path = name;
    }
    if (event != ZW_NEVER && path == standard(OUT).path)
        fail_together("at " + show_time(event) +
                      " an event with no node did different things in different LPs, so it "
                      "depends on a node; schedule it with Simulator::ScheduleWithContext");
    const std::string cause = "main printed different text in different LPs, to " + path +
                              ", itself or in an event with no node; it reads a result that only "
                              "one node's LP has";
    if (process().preloaded)
        fail_together(cause + ", so run the script with -n 1");
    if (warning.empty())
        warning = cause + ", and only LP 0's text is shown; use zerowarp::ValueAt";
}

void Output::go_on_alone() {
    const Override own_work(watching, false);
    if (!targets.empty())
        restore_standard_streams();
    std::vector<uint64_t> abandoned;
    for (auto &[handle, target] : targets) {
        target.holders = 1;
        if (!channels.count(handle))
            abandoned.push_back(handle);
    }
    for (const uint64_t handle : abandoned)
        close_target(handle);
}

void Output::flush() {
    for (const auto &[handle, target] : targets)
        if (target.buffer)
            target.buffer->pubsync();
    fflush(nullptr);
}

void Output::say_last_words() {
    perform(OUT, Deed::sync, {});
    perform(ERROR, Deed::put, last_words);
}

} // namespace zerowarp
