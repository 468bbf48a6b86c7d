#include "runtime/adapters/ns3/symbols.h"

#include <algorithm>
#include <cxxabi.h>
#include <dlfcn.h>
#include <fstream>
#include <link.h>

#include "runtime/adapters/ns3/bytes.h"
#include "runtime/adapters/ns3/modules.h"

namespace zerowarp {
namespace {

using Section = ElfW(Shdr);
using Symbol = ElfW(Sym);

template <typename Element> std::vector<Element> read(std::istream &file, size_t at, size_t size) {
    std::vector<Element> elements(size / sizeof(Element));
    file.seekg(static_cast<std::streamoff>(at));
    file.read(reinterpret_cast<char *>(elements.data()),
              static_cast<std::streamsize>(elements.size() * sizeof(Element)));
    return elements;
}

bool starts_with(std::string_view text, std::string_view start) {
    return text.substr(0, start.size()) == start;
}

/* Copies of a library's variables, and what is set up on first use and never changes again. */
bool is_not_the_scripts(const std::string &name, const Symbol &symbol) {
    const bool from_header = ELF64_ST_BIND(symbol.st_info) != STB_LOCAL &&
                             (starts_with(name, "_ZZN3ns3") || starts_with(name, "_ZZNK3ns3"));
    return from_header || starts_with(name, "_ZGV") || starts_with(name, "_ZL5g_log") ||
           name.find("9GetTypeIdEv") != std::string::npos || dlsym(RTLD_NEXT, name.c_str());
}

std::string readable(const std::string &name) {
    char *text = starts_with(name, "_Z")
                     ? abi::__cxa_demangle(name.c_str(), nullptr, nullptr, nullptr)
                     : nullptr;
    std::string result = text ? text : name;
    free(text);
    return result;
}

/* NOLINTBEGIN(performance-no-int-to-ptr): symbols and unknown words are numbers */
void add_global(std::vector<Global> &globals, Range range, const std::string &name) {
    if (range.start < range.end)
        globals.push_back(
            {reinterpret_cast<const char *>(range.start), range.end - range.start, name});
}

uintptr_t word_at(uintptr_t address) {
    return address && is_in_module(address) ? *reinterpret_cast<const uintptr_t *>(address) : 0;
}

/* The first word of an object with virtual functions points just past its type's address. */
const std::type_info *type_of(uintptr_t first_word) {
    const uintptr_t type = word_at(first_word - sizeof first_word);
    const uintptr_t kind = word_at(word_at(type) - sizeof first_word);
    for (const std::type_info *known :
         {&typeid(abi::__class_type_info), &typeid(abi::__si_class_type_info),
          &typeid(abi::__vmi_class_type_info)})
        if (kind == reinterpret_cast<uintptr_t>(known))
            return reinterpret_cast<const std::type_info *>(type);
    return nullptr;
}
/* NOLINTEND(performance-no-int-to-ptr) */

/* A stripped program has only the symbols that it shares. All else in its data is watched. */
void add_unnamed(std::vector<Global> &globals, Range section, std::vector<Range> &named) {
    const std::string name = "a global variable (the script is stripped of their names)";
    std::sort(named.begin(), named.end(), [](Range a, Range b) { return a.start < b.start; });
    for (const Range &range : named) {
        if (!section.has(range.start))
            continue;
        add_global(globals, {section.start, range.start}, name);
        section.start = std::min(range.end, section.end);
    }
    add_global(globals, section, name);
}

void add_globals(std::vector<Global> &globals, const Module &module) {
    std::ifstream file(module.path, std::ios::binary);
    const ElfW(Ehdr) header = read<ElfW(Ehdr)>(file, 0, sizeof header)[0];
    const auto sections = read<Section>(file, header.e_shoff, header.e_shnum * sizeof(Section));
    const Section *table = nullptr;
    for (const Section &section : sections)
        if (section.sh_type == SHT_SYMTAB || (section.sh_type == SHT_DYNSYM && !table))
            table = &section;
    if (!table)
        return;
    const Section &strings = sections[table->sh_link];
    const auto names = read<char>(file, strings.sh_offset, strings.sh_size);
    std::vector<Range> named;
    for (const Symbol &symbol : read<Symbol>(file, table->sh_offset, table->sh_size)) {
        const uintptr_t start = module.base + symbol.st_value;
        if (ELF64_ST_TYPE(symbol.st_info) != STT_OBJECT || !module.variables.has(start))
            continue;
        const char *versioned = &names[symbol.st_name];
        const std::string name(versioned, strcspn(versioned, "@"));
        named.push_back({start, start + symbol.st_size});
        if (!is_not_the_scripts(name, symbol))
            add_global(globals, named.back(), "the variable " + readable(name));
    }
    if (table->sh_type == SHT_SYMTAB)
        return;
    const Section &titles = sections[header.e_shstrndx];
    const auto section_names = read<char>(file, titles.sh_offset, titles.sh_size);
    for (const Section &section : sections) {
        const std::string_view name = &section_names[section.sh_name];
        const uintptr_t start = module.base + section.sh_addr;
        if (name == ".data" || name == ".bss")
            add_unnamed(globals, {start, start + section.sh_size}, named);
    }
}

const std::type_info *first_base(const std::type_info *type) {
    if (const auto *single = dynamic_cast<const abi::__si_class_type_info *>(type))
        return single->__base_type;
    if (const auto *several = dynamic_cast<const abi::__vmi_class_type_info *>(type))
        return several->__base_info[0].__base_type;
    return nullptr;
}

} // namespace

std::vector<Global> list_globals() {
    std::vector<Global> globals;
    for (const Module &module : script_modules())
        add_globals(globals, module);
    return globals;
}

Lineage lineage_of(const char *block, size_t size) {
    std::string_view bytes(block, size);
    const std::type_info *own =
        size < sizeof(uintptr_t) ? nullptr : type_of(take<uintptr_t>(bytes));
    Lineage lineage = Lineage::script;
    for (const std::type_info *type = own; type; type = first_base(type)) {
        const std::string_view name = type->name();
        if (name == "N3ns316CallbackImplBaseE")
            return Lineage::callback;
        if (lineage == Lineage::script && starts_with(name, "N3ns3"))
            lineage = type != own && name == "N3ns36ObjectE" ? Lineage::plain_object : Lineage::ns3;
    }
    return lineage;
}

} // namespace zerowarp
