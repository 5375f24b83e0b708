/* The detector of outside_detector.py, in C. It saves no state, so it is warmed up after a restart.
 *
 *   cc outside_detector.c -o outside_detector -lzmq -lmsgpackc -lm    (Debian: libzmq3-dev, libmsgpack-dev)
 */
#include <math.h>
#include <msgpack.h>
#include <stdlib.h>
#include <string.h>
#include <zmq.h>

enum { MOST_LEADS = 64, MOST_BEATS = 64 }; /* A push holds at most 5 s. */

typedef struct { double rate, index, previous, threshold, peak, steepest; } Lead;

static int is(msgpack_object text, const char *word) {
    return text.via.str.size == strlen(word) && !memcmp(text.via.str.ptr, word, text.via.str.size);
}

static msgpack_object field(msgpack_object map, const char *key) {
    for (uint32_t i = 0; i < map.via.map.size; i++)
        if (is(map.via.map.ptr[i].key, key)) return map.via.map.ptr[i].val;
    exit(1);
}

/* Packs {"beats": [[peak, decided], ...]}. */
static void push(Lead *lead, msgpack_object_bin samples, msgpack_packer *reply) {
    double beats[MOST_BEATS][2];
    int count = 0;
    for (uint32_t at = 0; at < samples.size; at += sizeof(float), lead->index++) {
        float sample;
        memcpy(&sample, samples.ptr + at, sizeof sample);
        double slope = fabs(sample - lead->previous), since = lead->index - lead->peak;
        if (slope > fmax(lead->threshold, lead->steepest) && (lead->steepest || since >= 0.25 * lead->rate)) {
            lead->peak = lead->index, lead->steepest = slope;
        } else if (lead->steepest && since >= 0.08 * lead->rate) {
            beats[count][0] = lead->peak, beats[count++][1] = lead->index;
            lead->threshold = lead->steepest / 2, lead->steepest = 0;
        }
        lead->previous = sample, lead->threshold *= pow(0.5, 0.5 / lead->rate);
    }
    msgpack_pack_map(reply, 1);
    msgpack_pack_str_with_body(reply, "beats", 5);
    msgpack_pack_array(reply, count);
    for (int i = 0; i < count; i++) {
        msgpack_pack_array(reply, 2);
        msgpack_pack_double(reply, beats[i][0]);
        msgpack_pack_double(reply, beats[i][1]);
    }
}

int main(void) {
    static Lead leads[MOST_LEADS];
    void *socket = zmq_socket(zmq_ctx_new(), ZMQ_REP);
    zmq_msg_t message;
    msgpack_unpacked request;
    msgpack_sbuffer buffer;
    msgpack_packer reply;
    zmq_connect(socket, getenv("CARDIOBUS_ENDPOINT"));
    zmq_msg_init(&message);
    msgpack_unpacked_init(&request);
    msgpack_sbuffer_init(&buffer);
    msgpack_packer_init(&reply, &buffer, msgpack_sbuffer_write);
    while (zmq_msg_recv(&message, socket, 0) >= 0) {
        msgpack_unpack_next(&request, zmq_msg_data(&message), zmq_msg_size(&message), NULL);
        msgpack_object op = field(request.data, "op");
        uint64_t id = field(request.data, "id").via.u64;
        if (id >= MOST_LEADS) return 1;
        if (is(op, "open")) {
            double rate = field(request.data, "rate").via.f64;
            leads[id] = (Lead){.rate = rate, .peak = -rate};
        }
        msgpack_sbuffer_clear(&buffer);
        if (is(op, "push"))
            push(&leads[id], field(request.data, "samples").via.bin, &reply);
        else
            msgpack_pack_map(&reply, 0);
        zmq_send(socket, buffer.data, buffer.size, 0);
    }
}
