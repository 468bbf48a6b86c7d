#include "protocols.h"

#include <arpa/inet.h>
#include <endian.h>
#include <netinet/ip.h>
#include <netinet/udp.h>
#include <string.h>

enum { SOURCE_PORT = 49152, SINK_PORT = 9 /* discard */, LAYERS = 3 };

_Static_assert(PACKET_BYTES == sizeof(struct iphdr) + sizeof(struct udphdr) + DATA_BYTES,
               "links must carry what the protocols make");

/* The Internet checksum of 16-bit words that add up to `sum`. Sums are taken modulo 0xffff, so a
 * 32-bit field can be added whole. */
static uint16_t checksum(uint64_t sum) {
    return htons((uint16_t)(0xffff - sum % 0xffff)); /* never 0, which to UDP means none */
}

/* Adds the sum of its words to `*sum`. */
static packet create_data(struct stamp stamp, uint64_t *sum) {
    packet data = packet_create(DATA_BYTES);
    struct stamp *wire = packet_top(data);
    uint8_t filler = (uint8_t)stamp.sequence;
    memset(wire + 1, filler, packet_top_size(data) - sizeof *wire);
    wire->sent_at = (sim_time)htobe64((uint64_t)stamp.sent_at);
    wire->flow = htonl(stamp.flow);
    wire->sequence = htonl(stamp.sequence);
    *sum += (uint64_t)stamp.sent_at + stamp.flow + stamp.sequence +
            (DATA_BYTES - sizeof *wire) / 2 * 0x0101 * filler;
    return data;
}

/* `sum` covers the data and both addresses. */
static packet push_udp(packet data, uint64_t sum) {
    packet datagram = packet_push(data, sizeof(struct udphdr));
    struct udphdr *udp = packet_top(datagram);
    uint16_t length = sizeof *udp + DATA_BYTES;
    udp->source = htons(SOURCE_PORT);
    udp->dest = htons(SINK_PORT);
    udp->len = htons(length);
    udp->check = checksum(sum + IPPROTO_UDP + length + SOURCE_PORT + SINK_PORT + length);
    return datagram;
}

static void write_ip(struct iphdr *ip, uint32_t from, uint32_t to, uint16_t id, uint8_t ttl) {
    uint32_t fixed = 0x4500 + PACKET_BYTES + IP_DF + IPPROTO_UDP;
    uint16_t check = checksum((uint64_t)from + to + id + ((uint32_t)ttl << 8) + fixed);
    *ip = (struct iphdr){.version = IPVERSION,
                         .ihl = sizeof *ip / 4,
                         .tot_len = htons(PACKET_BYTES),
                         .id = htons(id),
                         .frag_off = htons(IP_DF),
                         .ttl = ttl,
                         .protocol = IPPROTO_UDP,
                         .check = check == 0xffff ? 0 : check,
                         .saddr = htonl(from),
                         .daddr = htonl(to)};
}

packet datagram_create(const struct flow *flow, struct stamp stamp) {
    uint32_t from = address_of(flow->source), to = address_of(flow->destination);
    uint64_t sum = (uint64_t)from + to;
    packet data = create_data(stamp, &sum);
    packet whole = packet_push(push_udp(data, sum), sizeof(struct iphdr));
    write_ip(packet_top(whole), from, to, (uint16_t)stamp.sequence, FIRST_TTL);
    return whole;
}

/* Walking one packet takes a cache miss for each PDU, one after the other. Taking one layer of many
 * packets at a time lets those misses overlap. */
void datagrams_prefetch(packet *pdus, size_t count) {
    for (int layer = 0; layer < LAYERS; layer++) {
        for (size_t i = 0; i < count; i++) {
            if (layer > 0)
                pdus[i] = packet_pop(pdus[i]);
            __builtin_prefetch(packet_top(pdus[i]));
        }
    }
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
    const struct iphdr *sent = packet_top(whole);
    struct iphdr ip;
    write_ip(&ip, ntohl(sent->saddr), ntohl(sent->daddr), ntohs(sent->id),
             (uint8_t)(sent->ttl - (hops - 1)));
    bytes = mempcpy(bytes, &ip, sizeof ip);
    for (packet pdu = packet_pop(whole); pdu != NO_PACKET; pdu = packet_pop(pdu))
        bytes = mempcpy(bytes, packet_top(pdu), packet_top_size(pdu));
}
