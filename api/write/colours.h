/* The colour map of pictures. */
#ifndef CFM_API_WRITE_COLOURS_H
#define CFM_API_WRITE_COLOURS_H

/* The sRGB colour, from 0 to 255, at `fraction` of the way from dark violet to yellow. */
void api_colour_at(double fraction, float rgb[3]);

#endif
