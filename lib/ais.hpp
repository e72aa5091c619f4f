// Coherent detection of one AIS burst, and HDLC.
#pragma once

#include "tracking.hpp"

#include <optional>

namespace vdes {

// The bytes between bit 0 and the next flag, less their check sequence, if that holds.
struct HdlcFrame {
    std::vector<std::uint8_t> bytes;
    // Where the closing flag ends.
    std::size_t end;
};
std::optional<HdlcFrame> deframe(const std::uint8_t* bits, std::size_t count);

struct AisBurst {
    std::optional<HdlcFrame> frame;
    // No frame was found, but the signal goes on past the last sample.
    bool continues = false;
    // Of the training sequence's first bit, in samples; and in cycles a sample.
    double position = 0, frequency = 0;
    float gain = 0, noise = 0;
};

// GMSK is nearly linear in symbols b that turn by 90° a bit (Laurent). A data bit is 1 where b
// equals the b two before it, so one weak b is one local choice, and a short list of such choices
// can be tried against the CRC.
class AisDetector {
public:
    // `matched` is Laurent's main pulse at two samples a bit; `near` and `far` are its
    // autocorrelation at one and two bits.
    AisDetector(const TapBank& matched, float near, float far);

    // The training sequence starts within `search` samples after the first, on a carrier within
    // about 150 Hz of zero.
    AisBurst detect(const Sample* in, std::size_t size, std::size_t search) const;

private:
    std::vector<float> track(const std::vector<Sample>& symbols, const float* known, Loop carrier,
                             std::size_t step, std::size_t reach, AisBurst& burst) const;

    const TapBank& matched_;
    float near_, far_;
};

} // namespace vdes
