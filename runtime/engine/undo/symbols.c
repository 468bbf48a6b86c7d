#include "runtime/engine/undo/symbols.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <link.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/vector.h"

#ifdef __x86_64__
#define COPY_RELOCATION R_X86_64_COPY
#else
#define COPY_RELOCATION R_AARCH64_COPY
#endif

/* The loader has accepted the file, but it never reads sections, so those are checked here. */
struct object {
    uintptr_t bias;
    const char *file;
    size_t size;
    const Elf64_Shdr *sections;
    size_t count;
};

struct stretch {
    uintptr_t start, end;
};

typedef ZW_VECTOR(struct stretch) stretches;

static const struct link_map *map_of(const void *address) {
    Dl_info info;
    struct link_map *map = NULL;
    return dladdr1(address, &info, (void **)&map, RTLD_DL_LINKMAP) ? map : NULL;
}

uintptr_t zw_object_of(const void *code) {
    return (uintptr_t)map_of(code);
}

static void close_object(const struct object *object) {
    if (object->file)
        munmap((void *)object->file, object->size);
}

/* An object that cannot be read has no sections. */
static struct object open_object(const void *address) {
    const struct link_map *map = map_of(address);
    int fd = map ? open(*map->l_name ? map->l_name : "/proc/self/exe", O_RDONLY | O_CLOEXEC) : -1;
    struct stat status;
    if (fd < 0)
        return (struct object){0};
    size_t size = fstat(fd, &status) == 0 ? (size_t)status.st_size : 0;
    const Elf64_Ehdr *header = mmap(NULL, size, PROT_READ, MAP_PRIVATE, fd, 0);
    close(fd);
    if (header == MAP_FAILED)
        return (struct object){0};
    struct object object = {.bias = map->l_addr, .file = (const char *)header, .size = size};
    /* A program that was started through the loader is not /proc/self/exe. */
    bool same = false;
    if (size < sizeof *header || header->e_shoff > size ||
        header->e_shnum > (size - header->e_shoff) / sizeof(Elf64_Shdr))
        return object;
    object.sections = (const Elf64_Shdr *)(object.file + header->e_shoff);
    for (const Elf64_Shdr *at = object.sections; at < object.sections + header->e_shnum; at++) {
        if (at->sh_link >= header->e_shnum ||
            (at->sh_type != SHT_NOBITS &&
             (at->sh_offset > size || at->sh_size > size - at->sh_offset)))
            return object;
        same |= at->sh_type == SHT_DYNAMIC && at->sh_addr + object.bias == (uintptr_t)map->l_ld;
    }
    object.count = same && header->e_shstrndx < header->e_shnum ? header->e_shnum : 0;
    return object;
}

static const char *string_in(const struct object *object, size_t table, size_t offset) {
    const Elf64_Shdr *strings = &object->sections[table];
    return offset < strings->sh_size ? object->file + strings->sh_offset + offset : "";
}

static bool holds_symbols(const Elf64_Shdr *section) {
    return section->sh_type == SHT_SYMTAB || section->sh_type == SHT_DYNSYM;
}

#define EACH_ENTRY(type, entry, object, section)                                                   \
    for (const type *(entry) = (const void *)((object)->file + (section)->sh_offset);              \
         (const char *)((entry) + 1) <=                                                            \
         (object)->file + (section)->sh_offset + (section)->sh_size;                               \
         (entry)++)

static struct stretch stretch_of(const struct object *object, const Elf64_Sym *symbol) {
    uintptr_t start = object->bias + symbol->st_value;
    return (struct stretch){start, start + symbol->st_size};
}

/* Every variable of this library has the prefix zw_; a test sees to that. */
static bool is_foreign(const char *name) {
    return strncmp(name, "zw_", 3) == 0 || strncmp(name, "__gcov", 6) == 0 ||
           strncmp(name, "__llvm", 6) == 0;
}

/* False if the object has an allocator in it, and so a runtime whose variables have any names. */
static bool list_foreign(const struct object *object, const Elf64_Shdr *section, stretches *list) {
    const Elf64_Shdr *linked = &object->sections[section->sh_link];
    if (section->sh_type == SHT_RELA && holds_symbols(linked)) {
        const Elf64_Sym *symbols = (const Elf64_Sym *)(object->file + linked->sh_offset);
        EACH_ENTRY(Elf64_Rela, entry, object, section)
            if (ELF64_R_TYPE(entry->r_info) == COPY_RELOCATION) /* such as stderr and std::cout */
                ZW_APPEND(*list, stretch_of(object, &symbols[ELF64_R_SYM(entry->r_info)]));
    } else if (holds_symbols(section)) {
        EACH_ENTRY(Elf64_Sym, symbol, object, section) {
            const char *name = string_in(object, section->sh_link, symbol->st_name);
            if (symbol->st_shndx != SHN_UNDEF && strcmp(name, "malloc") == 0)
                return false;
            if (ELF64_ST_TYPE(symbol->st_info) == STT_OBJECT && is_foreign(name))
                ZW_APPEND(*list, stretch_of(object, symbol));
        }
    }
    return true;
}

static int by_start(const void *first, const void *second) {
    const struct stretch *a = first, *b = second;
    return (a->start > b->start) - (a->start < b->start);
}

static bool holds_variables(const struct object *object, const Elf64_Shdr *section) {
    const char *name =
        string_in(object, ((const Elf64_Ehdr *)object->file)->e_shstrndx, section->sh_name);
    return strcmp(name, ".data") == 0 || strcmp(name, ".bss") == 0 || strcmp(name, ".ldata") == 0 ||
           strcmp(name, ".lbss") == 0;
}

void zw_visit_globals(const void *code, zw_visit_memory *visit, void *context) {
    struct object object = open_object(code);
    stretches foreign = {0};
    bool usable = true, named = false;
    for (size_t i = 0; i < object.count; i++) {
        usable &= list_foreign(&object, &object.sections[i], &foreign);
        named |= object.sections[i].sh_type == SHT_SYMTAB;
    }
    usable &= named || map_of(code) != map_of(is_foreign);
    ZW_APPEND(foreign, (struct stretch){UINTPTR_MAX, UINTPTR_MAX});
    qsort(foreign.at, foreign.count, sizeof *foreign.at, by_start);
    for (size_t i = 0; usable && i < object.count; i++) {
        if (!holds_variables(&object, &object.sections[i]))
            continue;
        uintptr_t at = object.bias + object.sections[i].sh_addr;
        uintptr_t end = at + object.sections[i].sh_size;
        for (const struct stretch *gap = foreign.at; at < end; gap++) {
            if (at < gap->start) /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
                visit(context, (unsigned char *)at, ZW_MIN(gap->start, end) - at);
            at = ZW_MAX(at, gap->end);
        }
    }
    free(foreign.at);
    close_object(&object);
}

static void make_readable(const char *symbol, char *name, size_t size) {
    char *(*demangle)(const char *, char *, size_t *, int *) =
        dlsym(RTLD_DEFAULT, "__cxa_demangle");
    char *plain =
        demangle && strncmp(symbol, "_Z", 2) == 0 ? demangle(symbol, NULL, NULL, NULL) : NULL;
    /* gcc adds a number to a function's static variable. */
    snprintf(name, size, "%.*s", (int)(plain ? strlen(plain) : strcspn(symbol, ".")),
             plain ? plain : symbol);
    if (!plain && strchr(symbol, '.') && !strchr("0123456789l", strchr(symbol, '.')[1]))
        snprintf(name, size, "%s", symbol); /* clang puts the function's name first */
    free(plain);
}

bool zw_name_global(const void *address, char *name, size_t size) {
    struct object object = open_object(address);
    bool found = false;
    for (const Elf64_Shdr *section = object.sections;
         !found && section < object.sections + object.count; section++) {
        if (!holds_symbols(section))
            continue;
        EACH_ENTRY(Elf64_Sym, symbol, &object, section) {
            struct stretch stretch = stretch_of(&object, symbol);
            if (ELF64_ST_TYPE(symbol->st_info) != STT_OBJECT ||
                (uintptr_t)address - stretch.start >= symbol->st_size)
                continue;
            make_readable(string_in(&object, section->sh_link, symbol->st_name), name, size);
            found = true;
        }
    }
    close_object(&object);
    return found;
}
