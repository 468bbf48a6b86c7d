#include "protocols.h"

#include <arpa/inet.h>
#include <endian.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>

enum { SOURCE_PORT = 49152, SINK_PORT = 9 /* discard */ };

_Static_assert(HEADER_BYTES == sizeof(struct iphdr) + sizeof(struct udphdr),
               "links must carry what the protocols make");

/* The Internet checksum of 16-bit words that add up to `sum`. Sums are taken modulo 0xffff, so a
 * 32-bit field can be added whole. */
static uint16_t checksum(uint64_t sum) {
    return htons((uint16_t)(0xffff - sum % 0xffff)); /* never 0, which to UDP means none */
}

/* Returns the sum of its words. */
static uint64_t write_data(struct stamp *wire, struct stamp stamp, size_t size) {
    uint8_t filler = (uint8_t)stamp.sequence;
    size_t rest = size - sizeof *wire;
    memset(wire + 1, filler, rest);
    wire->sent_at = (sim_time)htobe64((uint64_t)stamp.sent_at);
    wire->flow = htonl(stamp.flow);
    wire->sequence = htonl(stamp.sequence);
    return (uint64_t)stamp.sent_at + stamp.flow + stamp.sequence +
           (rest / 2 * 0x0101 + rest % 2 * 0x0100) * filler;
}

/* `sum` covers the data and both addresses. */
static void write_udp(struct udphdr *udp, uint64_t sum, size_t size) {
    uint16_t length = (uint16_t)(sizeof *udp + size);
    udp->source = htons(SOURCE_PORT);
    udp->dest = htons(SINK_PORT);
    udp->len = htons(length);
    udp->check = checksum(sum + IPPROTO_UDP + length + SOURCE_PORT + SINK_PORT + length);
}

static void write_ip(struct iphdr *ip, uint32_t from, uint32_t to, uint16_t id, size_t size) {
    uint16_t length = (uint16_t)(HEADER_BYTES + size);
    uint32_t fixed = 0x4500 + IP_DF + (FIRST_TTL << 8) + IPPROTO_UDP;
    uint16_t check = checksum((uint64_t)from + to + id + length + fixed);
    *ip = (struct iphdr){.version = IPVERSION,
                         .ihl = sizeof *ip / 4,
                         .tot_len = htons(length),
                         .id = htons(id),
                         .frag_off = htons(IP_DF),
                         .ttl = FIRST_TTL,
                         .protocol = IPPROTO_UDP,
                         .check = check == 0xffff ? 0 : check,
                         .saddr = htonl(from),
                         .daddr = htonl(to)};
}

packet datagram_create(const struct flow *flow, struct stamp stamp, size_t size) {
    uint32_t from = address_of(flow->source), to = address_of(flow->destination);
    packet whole;
    uint64_t sum = write_data(packet_create(&whole, size), stamp, size);
    write_udp(packet_push(&whole, sizeof(struct udphdr)), sum + from + to, size);
    write_ip(packet_push(&whole, sizeof(struct iphdr)), from, to, (uint16_t)stamp.sequence, size);
    return whole;
}

/* The time to live is the high byte of its word, so the checksum rises by 0x100, with its carry. */
bool datagram_route(packet *whole) {
    struct iphdr *ip = packet_edit(whole);
    uint32_t check = ntohs(ip->check) + 0x100U;
    ip->check = htons((uint16_t)(check + (check >= 0xffff)));
    return --ip->ttl > 0;
}

bool datagram_open(packet whole, uint32_t node, struct stamp *stamp) {
    const struct iphdr *ip = packet_read(whole);
    if (ip->daddr != htonl(address_of(node)) || ip->protocol != IPPROTO_UDP)
        return false;
    const struct udphdr *udp = (const void *)(ip + 1);
    if (udp->dest != htons(SINK_PORT))
        return false;
    const struct stamp *wire = (const void *)(udp + 1);
    *stamp = (struct stamp){(sim_time)be64toh((uint64_t)wire->sent_at), ntohl(wire->flow),
                            ntohl(wire->sequence)};
    return true;
}
