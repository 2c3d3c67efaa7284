#include "entropy.h"

/* In 64ths, and capped so that the products below stay within 64 bits. */
static inline uint64_t size_of(int64_t value)
{
    const uint64_t magnitude = value < 0 ? -(uint64_t)value : (uint64_t)value;
    return (magnitude < 1 << 22 ? magnitude : 1 << 22) << 6;
}

void code_sequence(range_coder *coder, int decoding, int64_t *values, size_t count)
{
    integer_model model;
    integer_model_start(&model);
    uint64_t fast = 128, slow = 128;
    for (size_t i = 0; i < count; i++) {
        const int64_t value = code_integer(coder, decoding, &model, integer_context((fast + slow) / 2), values[i]);
        if (decoding)
            values[i] = value;
        const uint64_t memory = i < 30 ? i + 2 : 32;
        fast = (3 * fast + size_of(value)) / 4;
        slow = ((memory - 1) * slow + size_of(value)) / memory;
    }
}

int code_rows(range_coder *coder, int decoding, int32_t *values, size_t rows, size_t width,
              const int32_t *lengths)
{
    struct {
        uint64_t sum, count;
    } *columns = calloc(width + 1, sizeof *columns);
    if (!columns)
        return -1;
    integer_model model;
    integer_model_start(&model);
    for (size_t row = 0; row < rows; row++, values += width) {
        /* What the last few coefficients were, and what their columns had promised. */
        uint64_t found = 0, promised = 0, nearby = 0;
        for (size_t column = 0; column < (size_t)lengths[row]; column++) {
            const uint64_t usual = (4 * columns[column].sum + nearby) / (columns[column].count + 1);
            const uint64_t expected = usual * (found + 96) / (promised + 96) / 4;
            const int64_t value = code_integer(coder, decoding, &model, integer_context(expected), values[column]);
            if (decoding)
                values[column] = (int32_t)value;
            const uint64_t size = size_of(value);
            found = found - found / 6 + size;
            promised = promised - promised / 6 + usual / 4;
            nearby = nearby / 2 + 2 * size;
            columns[column].sum += size;
            if (++columns[column].count == 128) {
                columns[column].sum /= 2;
                columns[column].count /= 2;
            }
        }
    }
    free(columns);
    return 0;
}
