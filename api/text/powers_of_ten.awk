# Prints the C table of api/text/powers_of_ten.h. Integers are arrays of 16-bit limbs, low first.

function set_power_of_two(limb,    i) {
    for (i = 0; i < LIMBS; i++)
        big[i] = (i == limb)
}

function times_five(    i, carry) {
    for (i = 0; i < LIMBS; i++) {
        carry += 5 * big[i]
        big[i] = carry % 65536
        carry = int(carry / 65536)
    }
}

function over_five(    i, rest) {
    for (i = LIMBS - 1; i >= 0; i--) {
        rest = 65536 * rest + big[i]
        big[i] = int(rest / 5)
        rest %= 5
    }
}

function leading_bits(    top, scale, i, hex) {
    for (top = LIMBS - 1; big[top] == 0; top--)
        continue
    for (scale = 1; big[top] * scale < 32768; scale *= 2)
        continue
    for (i = top; i > top - 8; i--)
        hex = hex sprintf("%04x", (big[i] * scale + int(big[i - 1] * scale / 65536)) % 65536)
    return "{0x" substr(hex, 1, 16) "U, 0x" substr(hex, 17) "U},"
}

# 10^k and 5^k have the same leading bits.
BEGIN {
    LIMBS = 64
    set_power_of_two(LIMBS - 1)
    for (k = -1; k >= -342; k--) {
        over_five()
        row[k] = leading_bits()
    }
    set_power_of_two(8)
    for (k = 0; k <= 324; k++) {
        row[k] = leading_bits()
        times_five()
    }
    print "#include \"api/text/powers_of_ten.h\""
    print "const api_power api_powers_of_ten[] = {"
    for (k = -342; k <= 324; k++)
        print row[k]
    print "};"
}
