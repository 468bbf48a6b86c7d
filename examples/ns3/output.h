/* Standard output as a sequential run prints it. What events print, through std::cout or stdio, is
 * held back for LP 0 to print in order. What main prints comes from LP 0 alone. */
#ifndef ZEROWARP_NS3_OUTPUT_H
#define ZEROWARP_NS3_OUTPUT_H

#include <cstdint>
#include <cstdio>
#include <streambuf>
#include <string>
#include <string_view>

namespace zerowarp {

class Output : private std::streambuf {
public:
    void capture();
    void restore();

    /* Prints past the capture, in LP 0. */
    void print(std::string_view text);

    bool holding = false;
    std::string held;
    uint64_t main_hash = 0; /* of what was not held */

private:
    std::streamsize xsputn(const char *text, std::streamsize size) override;
    int_type overflow(int_type letter) override;
    int sync() override;

    FILE *real_file = nullptr;
    std::streambuf *real_buffer = nullptr;
};

/* Adds a word to a running hash. */
inline uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash + word + 1) * UINT64_C(0x9e3779b97f4a7c15);
    return hash ^ (hash >> 32);
}

} // namespace zerowarp

#endif
