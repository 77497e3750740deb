/* The layout of a stored result: a directory that holds one JSON document, whose keys are listed in
 * docs/reference.md. Adding a key keeps the format's number; removing or redefining one raises it.
 */
#ifndef COMMON_RESULT_LAYOUT_H
#define COMMON_RESULT_LAYOUT_H

enum { RESULT_FORMAT = 1 };

#define RESULT_FILE "result.json"
#define RESULT_EARLIER_SUFFIX ".earlier" /* of a result that is set aside, and of its recording */
/* The document is written under a name that starts so, and then renamed. */
#define RESULT_DRAFT_PREFIX ".result.json."
/* The value of the "tool" key, which tells our result.json from anyone else's. */
#define RESULT_TOOL "warpsight"

#endif
