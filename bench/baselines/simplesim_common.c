#include "simplesim_common.h"

struct settings simplesim_parse(int argc, char **argv, struct baseline_option extra) {
    double size = (double)model_defaults.size, limit = (double)model_defaults.queue_limit;
    double lookahead = (double)model_defaults.lookahead / MODEL_SECOND;
    double touch = 0, end = 25000, seed = 1;
    const struct baseline_option options[] = {{"size", &size, .max = 1 << 30},
                                              {"queue-limit", &limit, .min = 1, .max = 1e9},
                                              {"lookahead", &lookahead, .max = 1e6},
                                              {"touch", &touch, .is_flag = true},
                                              {"end", &end, .max = 9e9},
                                              {"seed", &seed, .max = 1e15},
                                              extra,
                                              {0}};
    baseline_parse(argc, argv, options);
    return (struct settings){.parameters = {.size = (uint64_t)size,
                                            .queue_limit = (uint64_t)limit,
                                            .lookahead = (int64_t)(lookahead * MODEL_SECOND),
                                            .touch = touch != 0},
                             .end = (int64_t)(end * MODEL_SECOND),
                             .seed = (uint64_t)seed};
}
