/* Standard containers in an entity's state. With zw::allocator their memory comes from zw_alloc, so
 * it is saved and undone with the entity:
 *
 *     struct Router {
 *         std::deque<Packet, zw::allocator<Packet>> queue;
 *     };
 *
 * Construct the state in `init`, with `new (state) Router`. It needs no destructor call. Every
 * container inside another one, a string too, needs the allocator as well.
 */
#ifndef ZEROWARP_ALLOCATOR_HPP
#define ZEROWARP_ALLOCATOR_HPP

#include <cstddef>
#include <new>
#include <zerowarp/model.h>

namespace zw {

/* It allocates for the entity whose handler is running, and ends the job if none is. */
template <class T> struct allocator {
    using value_type = T;

    allocator() = default;
    template <class U> allocator(const allocator<U> &) noexcept {}

    T *allocate(std::size_t count) {
        static_assert(alignof(T) <= 16, "zw_alloc aligns to 16 bytes");
        /* NOLINTBEGIN(bugprone-sizeof-expression): T may well be a pointer. */
        std::size_t size = count > SIZE_MAX / sizeof(T) ? SIZE_MAX : count * sizeof(T);
        return static_cast<T *>(zw_alloc(zw_running_entity(), size));
        /* NOLINTEND(bugprone-sizeof-expression) */
    }

    void deallocate(T *block, std::size_t) noexcept {
        zw_free(zw_running_entity(), block);
    }
};

template <class T, class U> bool operator==(const allocator<T> &, const allocator<U> &) noexcept {
    return true;
}

template <class T, class U> bool operator!=(const allocator<T> &, const allocator<U> &) noexcept {
    return false;
}

} // namespace zw

#endif
