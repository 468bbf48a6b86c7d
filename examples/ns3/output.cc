#include "output.h"

#include <iostream>

#include "rounds.h"

namespace zerowarp {

void Output::capture() {
    if (zw_lp_count() == 1)
        return;
    /* Left for later, a script's call of this would take std::cout out of the capture. */
    std::ios::sync_with_stdio(false);
    std::cout.flush();
    real_buffer = std::cout.rdbuf(this);
    cookie_io_functions_t calls{};
    calls.write = [](void *self, const char *text, size_t size) -> ssize_t {
        return static_cast<Output *>(self)->xsputn(text, static_cast<std::streamsize>(size));
    };
    FILE *file = fopencookie(this, "w", calls);
    if (!file || setvbuf(file, nullptr, _IONBF, 0) != 0)
        fail("cannot capture standard output");
    real_file = stdout;
    stdout = file;
}

void Output::restore() {
    if (!real_file)
        return;
    fclose(stdout);
    stdout = real_file;
    std::cout.rdbuf(real_buffer);
    real_file = nullptr;
}

void Output::print(std::string_view text) {
    /* A failed write is reported by zw_lp_finish. */
    if (!text.empty() && zw_lp_rank() == 0)
        fwrite(text.data(), 1, text.size(), real_file);
}

std::streamsize Output::xsputn(const char *text, std::streamsize size) {
    const std::string_view view(text, static_cast<size_t>(size));
    if (holding) {
        held += view;
        return size;
    }
    for (const char letter : view)
        main_hash = mix(main_hash, static_cast<unsigned char>(letter));
    print(view);
    return size;
}

Output::int_type Output::overflow(int_type letter) {
    const char text = traits_type::to_char_type(letter);
    if (letter != traits_type::eof())
        xsputn(&text, 1);
    return traits_type::not_eof(letter);
}

int Output::sync() {
    return holding ? 0 : fflush(real_file);
}

} // namespace zerowarp
