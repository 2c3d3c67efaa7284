/* Arrays of integers through the range coder. Each call starts with a fresh model. When decoding,
 * the values must come in as zeros. */
#ifndef PYDSC_ENTROPY_H
#define PYDSC_ENTROPY_H

#include "integer_coder.h"

/* A sequence whose recent magnitudes foretell the next. */
void code_sequence(range_coder *coder, int decoding, int64_t *values, size_t count);

/* Rows of transform coefficients, of which row i has lengths[i]. A magnitude is foretold by its
 * column's past and by how active the row has been for its columns. Returns 0, or -1 if memory
 * ran out. */
int code_rows(range_coder *coder, int decoding, int32_t *values, size_t rows, size_t width,
              const int32_t *lengths);

#endif
