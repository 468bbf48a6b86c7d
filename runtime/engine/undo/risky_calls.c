#include "runtime/engine/undo/risky_calls.h"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unwind.h>

#include "base/machine.h"
#include "base/shield.h"

enum { MOST_FRAMES = 48 };

/* Those that a handler may well call. Functions that lock on their behalf lie above them. */
static const char *const names[] = {"malloc",
                                    "calloc",
                                    "realloc",
                                    "free",
                                    "memalign",
                                    "posix_memalign",
                                    "aligned_alloc",
                                    "valloc",
                                    "printf",
                                    "fprintf",
                                    "vprintf",
                                    "vfprintf",
                                    "__printf_chk",
                                    "__fprintf_chk",
                                    "__vprintf_chk",
                                    "__vfprintf_chk",
                                    "puts",
                                    "fputs",
                                    "putc",
                                    "fputc",
                                    "putchar",
                                    "fwrite",
                                    "fflush",
                                    "perror",
                                    "fopen",
                                    "fclose",
                                    "fread",
                                    "fgets",
                                    "getc",
                                    "getline",
                                    "getdelim",
                                    "fseek",
                                    "ftell",
                                    "__isoc99_scanf",
                                    "__isoc99_fscanf",
                                    "rand",
                                    "random",
                                    "localtime",
                                    "localtime_r",
                                    "gmtime",
                                    "gmtime_r",
                                    "mktime",
                                    "setlocale",
                                    "newlocale",
                                    "dlopen",
                                    "dlsym",
                                    "dladdr",
                                    "dl_iterate_phdr",
                                    "_dl_find_object",
                                    "exit",
                                    "fork",
                                    "pthread_mutex_lock",
                                    "pthread_mutex_unlock",
                                    "pthread_once",
                                    "_Unwind_RaiseException",
                                    "_Unwind_Resume",
                                    "__cxa_throw",
                                    "__cxa_allocate_exception"};

enum { NAMES = sizeof names / sizeof *names };

static uintptr_t zw_risky_addresses[NAMES];

struct walk {
    unsigned frames;
    const char *found;
};

static _Unwind_Reason_Code visit(struct _Unwind_Context *frame, void *argument) {
    struct walk *walk = argument;
    uintptr_t start = _Unwind_GetRegionStart(frame);
    for (size_t i = 0; start && i < NAMES; i++)
        if (zw_risky_addresses[i] == start)
            walk->found = names[i];
    return walk->found || ++walk->frames == MOST_FRAMES ? _URC_END_OF_STACK : _URC_NO_REASON;
}

const char *zw_risky_call(void) {
    struct walk walk = {0};
    _Unwind_Backtrace(visit, &walk);
    return walk.found;
}

void zw_risky_calls_open(void) {
    for (size_t i = 0; i < NAMES; i++)
        zw_risky_addresses[i] = (uintptr_t)dlsym(RTLD_DEFAULT, names[i]);
    zw_risky_call(); /* the unwinder sets itself up on first use */
}

static bool is_mapped(char *page) {
    return msync(page, 1, MS_ASYNC) == 0;
}

bool zw_is_overrun(const siginfo_t *info, const ucontext_t *context) {
    if (info->si_code <= 0 || (info->si_signo != SIGSEGV && info->si_signo != SIGBUS))
        return false;
#ifdef __x86_64__
    enum { PAGE_FAULT_ON_WRITE = 2 };
    if (!(context->uc_mcontext.gregs[REG_ERR] & PAGE_FAULT_ON_WRITE))
        return false;
    uintptr_t stack = (uintptr_t)context->uc_mcontext.gregs[REG_RSP];
#else
    uintptr_t stack = context->uc_mcontext.sp;
#endif
    uintptr_t address = (uintptr_t)info->si_addr, size = zw_page_size();
    if (stack < zw_shield.stack_end + ZW_SHIELDED_STACK && address + size > stack &&
        address < zw_shield.stack_end + ZW_SHIELDED_STACK) /* the stack overflowed */
        return false;
    char *page = (char *)info->si_addr - address % size;
    return address >= size && (is_mapped(page - size) || is_mapped(page + size));
}
