// What the decision-directed trackers share.
#pragma once

#include "polyphase.hpp"

#include <algorithm>
#include <cmath>

namespace vdes {

inline float along(Sample a, Sample b) {
    return a.real() * b.real() + a.imag() * b.imag();
}

// Follows a value that grows at a steady rate, such as a phase or a sampling position. Its gains
// are those of a least-squares line through `count` points, so it settles as fast as the noise
// allows and then narrows no further than `memory` points.
struct Loop {
    double value, rate, count, memory;
    // When its errors keep one sign, as in a fade, it widens again, down to `least` points.
    double least = memory;
    double lean = 0, spread = 0;

    void correct(double error) {
        if (!std::isfinite(error))
            return;
        lean += (error - lean) / least;
        spread += (error * error - spread) / (4 * least);
        const bool lagging = lean * lean * least > 3.5 * spread && count > least;
        count = lagging ? 0.9 * count : std::min(count + 1, memory);
        const double scale = error / (count * (count + 1));
        value += 2 * (2 * count - 1) * scale;
        rate += 6 * scale;
    }
    void advance() { value += rate; }
    Sample phasor() const {
        return std::polar(1.0f,
                          static_cast<float>(value - 2 * M_PI * std::floor(value / (2 * M_PI))));
    }
};

// A stretch of a stream, addressed by position in the whole stream.
struct Stretch {
    const Sample* samples;
    std::size_t size;
    double start;

    // The filter's output for the window that begins at `position`; zero if it does not fit.
    Sample filtered(const TapBank& bank, double position) const {
        const double whole = std::floor(position - start);
        if (!(whole >= 0 && whole + double(bank.taps()) <= double(size)))
            return 0;
        return bank.between(samples + static_cast<std::size_t>(whole), position - start - whole);
    }
};

// Symbol timing, carrier phase and level. `timing` is in samples and `carrier` in radians.
struct Tracker {
    Loop timing, carrier;
    float gain;
    // Sums over the last call, at the input's own level.
    double signal_energy = 0, error_energy = 0;

    void observe(Sample received, Sample decided) {
        signal_energy += double(gain) * gain;
        error_energy += std::norm(std::complex<double>(received - gain * decided));
        gain += (std::real(received * std::conj(decided)) - gain) / gain_memory;
        gain = gain > smallest_gain ? gain : smallest_gain;
    }

    // One wild sample must not throw a loop far.
    static double limited(double error) { return std::clamp(error, -1.0, 1.0); }

    static constexpr float gain_memory = 48, smallest_gain = 1e-30f;
};

} // namespace vdes
