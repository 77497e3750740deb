/* Where the tools keep what they can make again. */
#ifndef COMMON_CACHE_FOLDER_H
#define COMMON_CACHE_FOLDER_H

#include "common/error.h"

/* Makes it if need be. The caller frees the path, which is null on failure. */
char *cache_folder(struct error *error);

#endif
