#include "runtime/net/imports.h"

#include <errno.h>
#include <link.h>
#include <string.h>
#include <sys/mman.h>

#include "base/fail.h"
#include "base/machine.h"

#ifdef __x86_64__
enum { LAZY_SLOT = R_X86_64_JUMP_SLOT, EAGER_SLOT = R_X86_64_GLOB_DAT };
#else
enum { LAZY_SLOT = R_AARCH64_JUMP_SLOT, EAGER_SLOT = R_AARCH64_GLOB_DAT };
#endif

struct search {
    const char *name;
    zw_any_function *substitute;
    bool found;
};

/* One loaded file. */
struct object {
    uintptr_t base;
    uintptr_t sealed, sealed_end; /* the pages that the loader has made read-only */
    uintptr_t tags[DT_JMPREL + 1];
};

/* The loader makes these addresses absolute only in a dynamic section that it can write. */
static const void *table(const struct object *object, int tag) {
    uintptr_t address = object->tags[tag];
    return zw_pointer_to(address < object->base ? object->base + address : address);
}

static void overwrite(const struct object *object, uintptr_t slot, const struct search *search) {
    void *page = zw_pointer_to(slot & ~(zw_page_size() - 1));
    bool sealed = slot >= object->sealed && slot < object->sealed_end;
    if (sealed && mprotect(page, 1, PROT_READ | PROT_WRITE) != 0)
        zw_die("cannot take over the program's calls of %s: %s", search->name, strerror(errno));
    *(zw_any_function **)zw_pointer_to(slot) = search->substitute;
    if (sealed)
        mprotect(page, 1, PROT_READ);
}

static void look_through(const struct object *object, int tag, int size_tag,
                         struct search *search) {
    const Elf64_Rela *relocations = table(object, tag);
    const Elf64_Sym *symbols = table(object, DT_SYMTAB);
    const char *names = table(object, DT_STRTAB);
    for (size_t i = 0; i < object->tags[size_tag] / sizeof *relocations; i++) {
        uint64_t kind = ELF64_R_TYPE(relocations[i].r_info);
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(relocations[i].r_info)];
        if ((kind != LAZY_SLOT && kind != EAGER_SLOT) || symbol->st_shndx != SHN_UNDEF ||
            strcmp(names + symbol->st_name, search->name) != 0)
            continue;
        search->found = true;
        if (search->substitute)
            overwrite(object, object->base + relocations[i].r_offset, search);
    }
}

static int visit(struct dl_phdr_info *file, size_t size, void *search) {
    (void)size;
    struct object object = {.base = file->dlpi_addr};
    for (const Elf64_Phdr *at = file->dlpi_phdr; at < file->dlpi_phdr + file->dlpi_phnum; at++) {
        uintptr_t start = object.base + at->p_vaddr;
        if (at->p_type == PT_GNU_RELRO) {
            object.sealed = start;
            object.sealed_end = (start + at->p_memsz) & ~(zw_page_size() - 1);
        }
        for (const Elf64_Dyn *entry = zw_pointer_to(start);
             at->p_type == PT_DYNAMIC && entry->d_tag != DT_NULL; entry++)
            if (entry->d_tag <= DT_JMPREL)
                object.tags[entry->d_tag] = entry->d_un.d_val;
    }
    look_through(&object, DT_JMPREL, DT_PLTRELSZ, search);
    look_through(&object, DT_RELA, DT_RELASZ, search);
    return 0;
}

bool zw_imports_redirect(const char *name, zw_any_function *substitute) {
    struct search search = {name, substitute, false};
    dl_iterate_phdr(visit, &search);
    return search.found;
}
