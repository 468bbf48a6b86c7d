/* Scripts time themselves, and take seeds and folder names from the clock. Common code must do the
 * same in every LP, so all get LP 0's reading. */
#include <ctime>
#include <sys/time.h>

#include "runtime/adapters/ns3/modules.h"
#include "runtime/adapters/ns3/process.h"

namespace zerowarp {
namespace {

template <typename Value> Value shared(const char *name, Value value) {
    if (watching && process().in_step())
        Carrier{process().meet({name}, bytes_of(&value))[0]}(value);
    return value;
}

/* The runtime reads the C library's clocks too, in one LP at a time. */
template <typename Value> Value shared(const char *name, Value value, const void *caller) {
    return watching && is_in_script(caller) ? shared(name, value) : value;
}

} // namespace

ZW_HOOK("_ZNSt6chrono3_V212system_clock3nowEv", int64_t, system_now) {
    return shared("std::chrono::system_clock", system_now_next()());
}

ZW_HOOK("_ZNSt6chrono3_V212steady_clock3nowEv", int64_t, steady_now) {
    return shared("std::chrono::steady_clock", steady_now_next()());
}

ZW_HOOK("_ZNSt13random_device9_M_getvalEv", unsigned, draw_entropy, void *device) {
    return shared("std::random_device", draw_entropy_next()(device));
}

ZW_HOOK("clock", clock_t, read_processor_time) {
    return shared("clock", read_processor_time_next()(), __builtin_return_address(0));
}

ZW_HOOK("time", time_t, read_seconds, time_t *copy) {
    const time_t seconds =
        shared("time", read_seconds_next()(nullptr), __builtin_return_address(0));
    if (copy)
        *copy = seconds;
    return seconds;
}

ZW_HOOK("gettimeofday", int, read_day, timeval *time, void *zone) {
    const int status = read_day_next()(time, zone);
    if (status == 0 && time)
        *time = shared("gettimeofday", *time, __builtin_return_address(0));
    return status;
}

ZW_HOOK("clock_gettime", int, read_clock, clockid_t clock, timespec *time) {
    const int status = read_clock_next()(clock, time);
    if (status == 0)
        *time = shared("clock_gettime", *time, __builtin_return_address(0));
    return status;
}

} // namespace zerowarp
