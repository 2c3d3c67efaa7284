#include "subband.h"

#include <math.h>
#include <string.h>

#include "float_mode.h"

#define LARGEST (1 << 30)
#define LEAST 0.0005f
#define SMALL 2.0f /* an expected magnitude below this is coded in unary at first */

typedef float four __attribute__((vector_size(16)));

/* Four contexts an octave, from 2^-10 up. */
CODER_INLINE int context_of(float expected)
{
    int32_t bits;
    memcpy(&bits, &expected, sizeof bits);
    const int context = (bits >> 21) - 4 * (127 - 10);
    return context < 0 ? 0 : context;
}

void subband_model_start(subband_model *model)
{
    static const float WEIGHTS[SUBBAND_GUESSES] = {0.1f, 0.08f, 0.2f, 0.06f, 0.03f, 0.2f, 0.3f, 0.04f};
    for (int level = 0; level < SUBBAND_LEVELS; level++) {
        memcpy(model->weights[level], WEIGHTS, sizeof WEIGHTS);
        for (int signs = 0; signs < 27; signs++)
            model->negative[level][signs] = (bit_model){1 << 15, 12};
    }
    for (int context = 0; context < SUBBAND_CONTEXTS; context++) {
        const int64_t mean = (int64_t)(9 + 2 * (context % 4)) << context / 4; /* in 8192ths */
        model->above[0][context] = (bit_model){(uint16_t)(((int64_t)65500 << 13) / (8192 + mean + mean / 4)), 24};
        model->above[1][context] = (bit_model){(uint16_t)(((int64_t)60000 << 13) / (8192 + mean * 3 / 4)), 12};
    }
    integer_model_start(&model->rest);
    integer_model_start(&model->large);
}

CODER_INLINE float size_of(int32_t index)
{
    const float size = fabsf((float)index);
    return size < 0x1p20f ? size : 0x1p20f;
}

CODER_INLINE int sign_class(int32_t index) { return (index > 0) + 2 * (index < 0); }

/* Only an encoder's choices depend on this, so libm may be used. */
CODER_INLINE float bits_for(const bit_model *model, int bit)
{
    return 16 - log2f((float)(bit ? 65536 - model->zero : model->zero));
}

/* The magnitude with the least squared error plus price of its bits. */
CODER_INLINE uint32_t choose(const subband_model *model, int context, float expected, double size, double price)
{
    if (!(size < LARGEST))
        return LARGEST;
    if (size < 0.5)
        return 0;
    if (expected >= SMALL || size >= 3)
        return (uint32_t)(size + 0.5 - price * 0.7 / (1 + expected));
    const bit_model *above_zero = &model->above[0][context], *above_one = &model->above[1][context];
    const float some = bits_for(above_zero, 1) + 1, many = some + bits_for(above_one, 1);
    const float bits[4] = {bits_for(above_zero, 0), some + bits_for(above_one, 0), many + 0.7f, many + 2.2f};
    uint32_t best = 0;
    for (uint32_t magnitude = 1; magnitude < 4; magnitude++)
        if ((size - magnitude) * (size - magnitude) + price * bits[magnitude] < (size - best) * (size - best) + price * bits[best])
            best = magnitude;
    return best;
}

CODER_INLINE uint64_t code_size(range_coder *coder, int decoding, subband_model *model, int context, float expected,
                                uint64_t magnitude)
{
    const int coarse = integer_context((uint64_t)(int64_t)(expected * 64));
    if (expected >= SMALL)
        return code_magnitude(coder, decoding, &model->large, coarse, magnitude);
    if (!code_modelled_bit(coder, decoding, &model->above[0][context], magnitude > 0))
        return 0;
    if (!code_modelled_bit(coder, decoding, &model->above[1][context], magnitude > 1))
        return 1;
    return 2 + code_magnitude(coder, decoding, &model->rest, 10 + coarse / 4, magnitude - 2);
}

CODER_INLINE void run(range_coder *coder, int decoding, subband_model *model, const subband_job *job)
{
    /* The mean magnitude at each place in the beat starts from that of the band so far. */
    float usual[256] = {0}, seen[256] = {0};
    four weights[2];
    memcpy(weights, model->weights[job->level], sizeof weights);
    float last = 0, before_last = 0, recent = 0, found = 0, promised = 0;
    int signs = 0;
    for (size_t i = 0; i < job->count; i++) {
        float parent = 0, uncles = 0;
        int32_t parent_index = 0;
        if (i / 2 + 1 < job->coarser_count && i > 1) {
            parent = size_of(parent_index = job->coarser[i / 2]);
            uncles = size_of(job->coarser[i / 2 - 1]) + size_of(job->coarser[i / 2 + 1]);
        }
        const float beside = i + 1 < job->count && i ? size_of(job->other[i - 1]) + size_of(job->other[i + 1]) : 0;
        const int place = job->places[i];
        const float here = seen[place] ? usual[place] : recent;
        const four near = (four){last, before_last, recent, parent} * weights[0];
        const four far = (four){uncles, here, here * (found + 0.3f) / (promised + 0.3f), size_of(job->other[i]) + 0.5f * beside} * weights[1];
        const four both = near + far;
        float expected = (both[0] + both[1]) + (both[2] + both[3]) + LEAST;
        expected = expected > LEAST ? expected < 0x1p22f ? expected : 0x1p22f : LEAST;
        const int context = context_of(expected);

        int32_t index = decoding ? 0 : job->indices[i];
        if (!decoding && job->wanted) {
            index = (int32_t)choose(model, context, expected, fabs(job->wanted[i]), job->bit_price);
            index = job->wanted[i] < 0 ? -index : index;
        }
        const uint64_t magnitude = code_size(coder, decoding, model, context, expected, (uint64_t)llabs(index));
        const int32_t size = magnitude < LARGEST ? (int32_t)magnitude : LARGEST;
        bit_model *sign = &model->negative[job->level][3 * signs + sign_class(i % 2 ? -parent_index : parent_index)];
        index = size && code_modelled_bit(coder, decoding, sign, index < 0) ? -size : size;
        job->indices[i] = index;

        signs = signs % 3 * 3 + sign_class(index);
        before_last = last;
        last = size_of(index);
        if (size || expected > 0.02f) { /* climb the likelihood of a geometric distribution */
            const float slope = (last - expected) / (expected * (1 + expected)), limit = 4 / expected;
            const float push = 0.06f * (slope < limit ? slope : limit);
            weights[0] += weights[0] * near * push;
            weights[1] += weights[1] * far * push;
        }
        recent += 0.2f * (last - recent);
        found += last - 0.04f * found;
        promised += here - 0.04f * promised;
        seen[place] += seen[place] < 200;
        usual[place] = here + (last - here) / (seen[place] + 1);
    }
    memcpy(model->weights[job->level], weights, sizeof weights);
}

void code_subband(range_coder *coder, int decoding, subband_model *model, const subband_job *job)
{
    const uint64_t mode = float_mode_get();
    float_mode_set(FLOAT_MODE_FLUSH);
    range_coder local = *coder;
    if (decoding)
        run(&local, 1, model, job);
    else
        run(&local, 0, model, job);
    *coder = local;
    float_mode_set(mode);
}
