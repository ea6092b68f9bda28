#!/bin/sh
# Usage: embed.sh TABLE FILE...
# Prints C source that defines `const embedded_file TABLE[]` with the bytes of each file.
set -eu
table=$1
shift

echo '#include "api/embedded.h"'
index=0
for file in "$@"; do
    test -r "$file"
    echo "static const unsigned char file_${index}[] = {"
    od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g'
    echo '0};'
    index=$((index + 1))
done

echo "const embedded_file ${table}[] = {"
index=0
for file in "$@"; do
    echo "{\"${file##*/}\", (const char *)file_$index, sizeof file_$index - 1},"
    index=$((index + 1))
done
echo '{NULL, NULL, 0}};'
