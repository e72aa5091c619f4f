// The power spectra of overlapping, windowed segments.
#pragma once

#include "simd.hpp"

#include <cstdint>
#include <vector>

namespace vdes {

// Eight segments are transformed at once, one in each lane, so that no butterfly needs a shuffle.
class Periodogram {
public:
    // Segments start `hop` apart, and are filled up with zeros to `size`, a power of two.
    Periodogram(std::vector<float> window, std::size_t hop, std::size_t size);

    std::size_t size() const { return order_.size(); }
    std::size_t segments(std::size_t samples) const;

    // A row for each segment, from the lowest frequency up.
    void process(const Sample* in, std::size_t count, float* rows);

private:
    struct alignas(32) Point {
        Floats real, imag;
    };

    void gather(const Sample* in, std::size_t count);
    void transform(Point* points, std::size_t size, std::size_t extent) const;
    void scatter(std::size_t count, float* rows) const;

    std::vector<float> window_;
    std::size_t hop_;
    std::vector<Sample> twiddles_;
    std::vector<std::uint32_t> order_;
    std::vector<Point> points_;
};

} // namespace vdes
