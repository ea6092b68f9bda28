/* Formulas as they are pasted from papers and word processors, turned into the parser's ASCII. */
#ifndef CFM_FIELDS_FORMULA_SPELLING_H
#define CFM_FIELDS_FORMULA_SPELLING_H

#include <stddef.h>

/* What ASCII has no sign for: a product that is only implied, as in 2π, and a root sign. */
#define CFM_IMPLIED_PRODUCT "\x01"
#define CFM_ROOT_SIGN "\x02"

/* Greek letters, and characters that it does not know, stay as they are. The caller frees the
 * result, which is NULL when memory runs out. */
char *cfm_spell_plainly(const char *text);

/* Which character of `text`, from 1, became the byte at `offset` of that. */
size_t cfm_spelling_position(const char *text, size_t offset);

/* The length in bytes of the letter or '_' at the start of a plain text, or 0. */
size_t cfm_letter_length(const char *text);

/* The same for a run of letters and digits. */
size_t cfm_name_length(const char *text);

#endif
