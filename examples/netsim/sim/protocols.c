#include "protocols.h"

#include <arpa/inet.h>
#include <endian.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>

enum { SOURCE_PORT = 49152, SINK_PORT = 9 /* discard */ };

_Static_assert(PACKET_BYTES == sizeof(struct iphdr) + sizeof(struct udphdr) + DATA_BYTES,
               "links must carry what the protocols make");

/* The Internet checksum is a one's complement sum, which works in either byte order and in words of
 * any even width. `size` is a multiple of 4. */
static uint64_t sum_of(const void *bytes, size_t size) {
    uint64_t sum = 0;
    for (size_t at = 0; at < size; at += sizeof(uint32_t)) {
        uint32_t word;
        memcpy(&word, (const char *)bytes + at, sizeof word);
        sum += word;
    }
    return sum;
}

static uint16_t checksum_from(uint64_t sum) {
    return (uint16_t)(0xffff - sum % 0xffff); /* never 0, which to UDP means no checksum */
}

static void seal(struct iphdr *ip) {
    ip->check = 0;
    ip->check = (uint16_t)(checksum_from(sum_of(ip, sizeof *ip)) % 0xffff);
}

static packet create_data(struct stamp stamp, uint64_t *sum) {
    struct stamp wire = {(sim_time)htobe64((uint64_t)stamp.sent_at), htonl(stamp.flow),
                         htonl(stamp.sequence)};
    uint8_t filler = (uint8_t)stamp.sequence;
    packet data = packet_create(DATA_BYTES);
    unsigned char *bytes = packet_top(data);
    memcpy(bytes, &wire, sizeof wire);
    memset(bytes + sizeof wire, filler, DATA_BYTES - sizeof wire);
    *sum = sum_of(&wire, sizeof wire) + (DATA_BYTES - sizeof wire) / 2 * 0x0101 * filler;
    return data;
}

static packet push_udp(packet data, uint64_t data_sum, const struct iphdr *ip) {
    struct udphdr udp = {.source = htons(SOURCE_PORT),
                         .dest = htons(SINK_PORT),
                         .len = htons(sizeof udp + DATA_BYTES)};
    uint64_t pseudo_header = (uint64_t)ip->saddr + ip->daddr + htons(IPPROTO_UDP) + udp.len;
    udp.check = checksum_from(pseudo_header + sum_of(&udp, sizeof udp) + data_sum);
    packet datagram = packet_push(data, sizeof udp);
    memcpy(packet_top(datagram), &udp, sizeof udp);
    return datagram;
}

packet datagram_create(const struct flow *flow, struct stamp stamp) {
    struct iphdr ip = {.version = IPVERSION,
                       .ihl = sizeof ip / 4,
                       .tot_len = htons(PACKET_BYTES),
                       .id = htons((uint16_t)stamp.sequence),
                       .frag_off = htons(IP_DF),
                       .ttl = FIRST_TTL,
                       .protocol = IPPROTO_UDP,
                       .saddr = htonl(address_of(flow->source)),
                       .daddr = htonl(address_of(flow->destination))};
    seal(&ip);
    uint64_t data_sum;
    packet data = create_data(stamp, &data_sum);
    packet whole = packet_push(push_udp(data, data_sum, &ip), sizeof ip);
    memcpy(packet_top(whole), &ip, sizeof ip);
    return whole;
}

bool datagram_open(packet whole, uint32_t node, struct stamp *stamp) {
    const struct iphdr *ip = packet_top(whole);
    if (ip->daddr != htonl(address_of(node)) || ip->protocol != IPPROTO_UDP)
        return false;
    packet datagram = packet_pop(whole);
    const struct udphdr *udp = packet_top(datagram);
    if (udp->dest != htons(SINK_PORT))
        return false;
    const struct stamp *wire = packet_top(packet_pop(datagram));
    *stamp = (struct stamp){(sim_time)be64toh((uint64_t)wire->sent_at), ntohl(wire->flow),
                            ntohl(wire->sequence)};
    return true;
}

void datagram_flatten(packet whole, uint32_t hops, unsigned char bytes[PACKET_BYTES]) {
    struct iphdr ip = *(const struct iphdr *)packet_top(whole);
    ip.ttl = (uint8_t)(ip.ttl - (hops - 1));
    seal(&ip);
    bytes = mempcpy(bytes, &ip, sizeof ip);
    for (packet pdu = packet_pop(whole); pdu != NO_PACKET; pdu = packet_pop(pdu))
        bytes = mempcpy(bytes, packet_top(pdu), packet_top_size(pdu));
}
