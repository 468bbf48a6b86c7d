#include "runtime/adapters/ns3/session.h"

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <unistd.h>

#include "runtime/adapters/ns3/modules.h"
#include "runtime/adapters/ns3/nodes.h"
#include "runtime/adapters/ns3/output.h"
#include "runtime/adapters/ns3/process.h"

namespace zerowarp {
namespace {

using Main = int(int, char **, char **);
using Finish = void();

constexpr std::string_view OPTION_START = "--Zerowarp";
constexpr unsigned SECONDS_FOR_FIRST_LP = 2;

struct Session {
    const void *top_of_main = nullptr;
    Main *main = nullptr;
    bool past_constructors = false;
    std::map<std::string, std::string> options; /* the runtime reads their values at exit */
};

Session &session() {
    static auto *const only = new Session;
    return *only;
}

const char *option(const std::string &name) {
    std::string &value = session().options.emplace(name, global_value(name)).first->second;
    return value.empty() ? nullptr : value.c_str();
}

/* Notes the adapter's options, and returns the number of arguments that are left for the script.
 * A script that called Enable gets them all, since its CommandLine knows them. */
int read_options(int argc, char **argv, bool remove) {
    int kept = std::min(argc, 1);
    for (int index = 1; index < argc; index++) {
        const std::string word = argv[index];
        const size_t equals = std::min(word.find('='), word.size());
        const bool ours = word.compare(0, OPTION_START.size(), OPTION_START) == 0;
        const std::string name = ours ? word.substr(2, equals - 2) : "";
        const bool known =
            name == "ZerowarpStats" || name == "ZerowarpTrace" || name == "ZerowarpQuiet";
        if (known && (equals < word.size() || name == "ZerowarpQuiet"))
            session().options[name] = equals < word.size() ? word.substr(equals + 1) : "1";
        else if (ours && remove)
            zw_lp_fail(2,
                       "%s: expected --ZerowarpStats=FILE, --ZerowarpTrace=FILE or "
                       "--ZerowarpQuiet=1",
                       argv[index]);
        if (!ours || !remove)
            argv[kept++] = argv[index];
    }
    argv[kept] = nullptr;
    return kept;
}

/* Returns whether LD_PRELOAD named the adapter, and takes it out for the script's children. */
bool take_preload() {
    const char *setting = getenv("LD_PRELOAD");
    std::string list = setting ? setting : "";
    const size_t at = list.find("libzerowarp-ns3.so");
    if (at == std::string::npos)
        return false;
    const size_t start = list.find_last_of(": ", at) + 1;
    const size_t end = list.find_first_of(": ", at);
    list.erase(start, end == std::string::npos ? end : end + 1 - start);
    if (list.empty())
        unsetenv("LD_PRELOAD");
    else
        setenv("LD_PRELOAD", list.c_str(), 1);
    return true;
}

/* Text on its way to LP 0 would be lost, and with it ns-3's message about a fatal error. */
void on_abort(int number) {
    const Process &self = process();
    watching = false;
    /* LP 0 fails in common code as well, and prints the message itself. */
    if (self.in_common_code() && self.rank != 0)
        sleep(SECONDS_FOR_FIRST_LP);
    output().say_last_words();
    raise(number);
}

[[noreturn]] void finish_and_exit(int status) {
    watching = false;
    const int outcome = process().rounds.finish(process().result);
    _exit(status ? status : outcome);
}

void give_warning() {
    Process &self = process();
    std::string first;
    for (const std::string &warning : self.meet({"exit"}, self.knows_lps ? "" : self.warning))
        first = first.empty() ? warning : first;
    const std::string &about_output = output().warning;
    watching = false;
    for (const std::string &warning : {about_output, first})
        if (self.parallel && self.rank == 0 && !warning.empty())
            fprintf(stderr, "%s: warning: %s\n", program_invocation_short_name, warning.c_str());
}

void leave(int status, void * /*unused*/) {
    Process &self = process();
    if (!watching)
        return;
    if (self.parallel && !self.in_common_code() && status == 0)
        fail_in_event("called exit, which the other LPs cannot follow; use Simulator::Stop");
    if (self.parallel && !self.in_common_code()) {
        watching = false;
        output().say_last_words();
        _exit(status);
    }
    if (!self.rounds.attached() || status != 0)
        session().options["ZerowarpQuiet"] = "1";
    self.meet({"exit", static_cast<uint64_t>(status)});
    give_warning();
    if (self.rank != 0)
        finish_and_exit(status);
    const bool merged = self.parallel && self.merge_nanoseconds > 0;
    /* Static destructors may still write. */
    self.parallel = false;
    output().go_on_alone();
    watching = true;
    if (status != 0 && self.lps == 1)
        return;
    const int outcome = self.rounds.finish(self.result);
    if (merged)
        fprintf(stderr, "  lookahead %s; the ordered merge took %.6f s in LP 0\n",
                show_time(self.placement.lookahead).c_str(),
                static_cast<double>(self.merge_nanoseconds) / 1e9);
    if (outcome != 0) {
        output().flush();
        _exit(outcome);
    }
}

void leave_at_exit() {
    if (on_exit(leave, nullptr) != 0)
        fail("cannot register an exit handler");
}

int run_main(int argc, char **argv, char **environment) {
    session().top_of_main = __builtin_frame_address(0);
    session().past_constructors = true;
    if (process().enabled)
        leave_at_exit();
    /* Unlike a return, this keeps the compiler from giving main the frame that was just noted. */
    exit(session().main(argc, argv, environment));
}

} // namespace

/* It comes before the script's static constructors, which may open files. A wrapper such as a shell
 * or a debugger has the adapter preloaded too, and is left alone. */
ZW_HOOK("__libc_start_main", int, start_main, Main *main, int argc, char **argv, Main *init,
        Finish *finish, Finish *finish_loader, void *stack_end) {
    session().main = main;
    process().preloaded = !script_modules().empty() && take_preload();
    argc = read_options(argc, argv, process().preloaded);
    if (process().preloaded)
        start_session();
    return start_main_next()(run_main, argc, argv, init, finish, finish_loader, stack_end);
}

ZW_HOOK("fork", pid_t, fork_script) {
    if (watching && is_in_script(__builtin_return_address(0)))
        object_to(running_code() + " called fork, but an LP is one process");
    return fork_script_next()();
}

void start_session() {
    Process &self = process();
    if (self.enabled)
        return;
    if (const std::string misfit = find_misfit(); !misfit.empty())
        fail_together(misfit);
    self.enabled = true;
    self.rank = zw_lp_rank();
    self.lps = zw_lp_count();
    self.parallel = self.lps > 1;
    if (self.parallel) {
        output().capture();
        detour_deeds();
        struct sigaction action {};
        action.sa_handler = on_abort;
        action.sa_flags = static_cast<int>(SA_RESETHAND);
        sigaction(SIGABRT, &action, nullptr);
    }
    if (session().past_constructors)
        leave_at_exit();
    watching = true;
}

void join_job(int64_t lookahead_nanoseconds) {
    Process &self = process();
    if (self.rounds.attached())
        return;
    const std::string quiet = option("ZerowarpQuiet") ? option("ZerowarpQuiet") : "0";
    self.quiet = quiet != "0" && quiet != "false" && quiet != "f";
    zw_lp_config config{};
    config.lookahead = lookahead_nanoseconds;
    config.quiet = self.quiet;
    config.stats = option("ZerowarpStats");
    config.trace = option("ZerowarpTrace");
    self.rounds.attach(config);
}

void leave_to_first_lp(const std::string &reason) {
    Process &self = process();
    self.meet({"Simulator::Run"});
    if (self.rank != 0)
        finish_and_exit(0);
    self.parallel = false;
    self.rounds.go_on_alone();
    output().go_on_alone();
    remark("the script runs on one LP, because " + reason);
}

const void *top_of_main() {
    return session().top_of_main;
}

} // namespace zerowarp
