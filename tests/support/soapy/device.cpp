// A SoapySDR device for the tests: driver=vdessim,ether=FOLDER,name=NAME.
//
// The ether is a folder of .cf32 files that share one clock, which starts with the first stream.
// A device sends into NAME.cf32, hears all the others 40 dB down over noise, and notes what befell
// its streams in NAME.log. Faults are asked for with overflow_at=SECONDS, unplug_at=SECONDS and
// late_burst=NUMBER; loopback=1 lets it hear itself.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <deque>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <random>
#include <thread>

namespace {

using Sample = std::complex<float>;
using Index = long long;

constexpr Index ether_samples = 1 << 27;
constexpr double master_clock_hz = 48e6, clock_start_s = 1000, overflow_s = 0.2;
constexpr double transmit_buffer_s = 0.1, receive_buffer_s = 0.5;
constexpr float path_gain = 0.01f, noise_level = 1e-7f;

void* mapped(const std::filesystem::path& path, std::size_t size) {
    const int file = open(path.c_str(), O_RDWR | O_CREAT, 0600);
    if (file < 0 || ftruncate(file, size) != 0)
        throw std::runtime_error("cannot open " + path.string());
    void* const memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    // Reading ahead would zero megabytes at a time, and stall a stream for milliseconds.
    madvise(memory, size, MADV_RANDOM);
    return memory;
}

Index monotonic_ns() {
    return std::chrono::steady_clock::now().time_since_epoch().count();
}

class Device : public SoapySDR::Device {
public:
    explicit Device(const SoapySDR::Kwargs& args) : args_(args), folder_(args.at("ether")) {
        const std::string name = args.at("name");
        epoch_ns_ = static_cast<std::atomic<Index>*>(mapped(folder_ / "epoch", sizeof(Index)));
        sent_ = static_cast<Sample*>(
            mapped(folder_ / (name + ".cf32"), ether_samples * sizeof(Sample)));
        for (const auto& entry : std::filesystem::directory_iterator(folder_))
            if (entry.path().extension() == ".cf32" &&
                (entry.path().stem() != name || option("loopback", 0)))
                heard_.push_back(
                    static_cast<Sample*>(mapped(entry.path(), ether_samples * sizeof(Sample))));
        log_.open(folder_ / (name + ".log"), std::ios::app);
        overflow_at_s_ = option("overflow_at", 1e9);
        std::mt19937 random(1);
        std::normal_distribution<float> normal(0, noise_level);
        for (auto& sample : noise_)
            sample = {normal(random), normal(random)};
    }

    std::string getDriverKey() const override { return "vdessim"; }
    std::string getHardwareKey() const override { return "vdessim"; }
    SoapySDR::Kwargs getHardwareInfo() const override { return {{"serial", args_.at("name")}}; }
    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return true; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"A"}; }
    std::string getAntenna(int, size_t) const override { return "A"; }
    std::vector<std::string> listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override { return {0, 60}; }
    void setGain(int direction, size_t, const std::string&, double db) override {
        gain_db_[direction] = db;
    }
    double getGain(int direction, size_t, const std::string&) const override {
        return gain_db_[direction];
    }
    std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string&) const override {
        return {{50e6, 2e9}};
    }
    double getFrequency(int direction, size_t, const std::string&) const override {
        return frequency_hz_[direction];
    }
    void setFrequency(int direction, size_t, const std::string&, double hz,
                      const SoapySDR::Kwargs&) override {
        frequency_hz_[direction] = std::clamp(hz, 50e6, 2e9);
        note("tuned", std::llround(frequency_hz_[direction]), direction);
    }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 4e6}}; }
    void setSampleRate(int, size_t, double hz) override {
        rate_hz_ = master_clock_hz / std::round(master_clock_hz / hz);
    }
    double getSampleRate(int, size_t) const override { return rate_hz_; }
    double getMasterClockRate() const override { return master_clock_hz; }
    bool hasHardwareTime(const std::string&) const override { return true; }
    long long getHardwareTime(const std::string&) const override { return to_ns(now()); }

    std::vector<std::string> getStreamFormats(int, size_t) const override {
        return {SOAPY_SDR_CF32};
    }
    std::string getNativeStreamFormat(int, size_t, double& full_scale) const override {
        full_scale = 1;
        return SOAPY_SDR_CF32;
    }
    SoapySDR::Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&,
                                  const SoapySDR::Kwargs&) override {
        note("opened", 0, direction);
        return reinterpret_cast<SoapySDR::Stream*>(&active_[direction]);
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return 2048; }
    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override {
        Index unset = 0;
        epoch_ns_->compare_exchange_strong(unset, monotonic_ns());
        if (&active(stream) == &active_[SOAPY_SDR_RX])
            note("receiving", read_ = now(), 0);
        active(stream) = true;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override {
        active(stream) = false;
        return 0;
    }

    int readStream(SoapySDR::Stream* stream, void* const* buffers, size_t size, int& flags,
                   long long& time_ns, long timeout_us) override {
        if (!active(stream) || read_ >= option("unplug_at", 1e9) * rate_hz_) {
            std::this_thread::sleep_for(std::chrono::microseconds(std::min(timeout_us, 10000L)));
            return SOAPY_SDR_TIMEOUT;
        }
        const bool injected = read_ >= overflow_at_s_ * rate_hz_;
        if (injected || now() - read_ > receive_buffer_s * rate_hz_) {
            const Index resumed = injected ? read_ + Index(overflow_s * rate_hz_) : now();
            note("overflow", read_, resumed - read_);
            overflow_at_s_ = injected ? 1e9 : overflow_at_s_;
            read_ = resumed;
            return SOAPY_SDR_OVERFLOW;
        }
        wait_until(read_ + size);
        auto* const out = static_cast<Sample*>(buffers[0]);
        const float gain = std::pow(10.0, gain_db_[SOAPY_SDR_RX] / 20);
        for (size_t n = 0; n < size; ++n) {
            Sample sum = noise_[(read_ + n) % noise_.size()];
            for (const Sample* other : heard_)
                sum += path_gain * other[(read_ + n) % ether_samples];
            out[n] = gain * sum;
        }
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = to_ns(read_);
        read_ += size;
        return size;
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t size, int& flags,
                    long long time_ns, long) override {
        if (flags & SOAPY_SDR_HAS_TIME && !in_burst_) {
            written_ = std::llround((time_ns / 1e9 - clock_start_s) * rate_hz_);
            if (bursts_++ == option("late_burst", -1))
                wait_until(written_ + 1000);
            in_burst_ = true;
            if ((dropping_ = written_ < now()))
                report(SOAPY_SDR_TIME_ERROR, now(), "late");
        } else if (size && !dropping_ && written_ < now()) {
            if (written_)
                report(SOAPY_SDR_UNDERFLOW, now(), "underflow");
            written_ = now();
        }
        if (!dropping_) {
            wait_until(written_ - Index(transmit_buffer_s * rate_hz_));
            for (size_t n = 0; n < size; ++n)
                sent_[written_++ % ether_samples] = static_cast<const Sample*>(buffers[0])[n];
        }
        if (flags & SOAPY_SDR_END_BURST) {
            if (in_burst_ && !dropping_)
                report(0, written_, "burst");
            in_burst_ = dropping_ = false;
        }
        return size;
    }

    int readStreamStatus(SoapySDR::Stream*, size_t& channels, int& flags, long long& time_ns,
                         long timeout_us) override {
        std::unique_lock lock(mutex_);
        if (!changed_.wait_for(lock, std::chrono::microseconds(timeout_us),
                               [&] { return !reports_.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        const auto [code, at] = reports_.front();
        reports_.pop_front();
        lock.unlock();
        wait_until(at);
        channels = 1;
        flags = SOAPY_SDR_HAS_TIME | (code ? 0 : SOAPY_SDR_END_BURST);
        time_ns = to_ns(at);
        return code;
    }

private:
    static std::atomic<bool>& active(SoapySDR::Stream* stream) {
        return *reinterpret_cast<std::atomic<bool>*>(stream);
    }

    double option(const std::string& name, double otherwise) const {
        return args_.count(name) ? std::stod(args_.at(name)) : otherwise;
    }
    Index now() const {
        return *epoch_ns_ ? Index((monotonic_ns() - *epoch_ns_) / 1e9 * rate_hz_) : 0;
    }
    long long to_ns(Index index) const {
        return std::llround((clock_start_s + index / rate_hz_) * 1e9);
    }
    void wait_until(Index index) const {
        if (const Index ahead = index - now(); ahead > 0)
            std::this_thread::sleep_for(std::chrono::duration<double>(ahead / rate_hz_));
    }
    void note(const char* what, Index at, Index amount) {
        const std::lock_guard lock(mutex_);
        log_ << what << ' ' << at << ' ' << amount << std::endl;
    }
    void report(int code, Index at, const char* what) {
        note(what, at, 0);
        const std::lock_guard lock(mutex_);
        reports_.emplace_back(code, at);
        changed_.notify_all();
    }

    SoapySDR::Kwargs args_;
    std::filesystem::path folder_;
    std::atomic<Index>* epoch_ns_;
    Sample* sent_;
    std::vector<Sample*> heard_;
    std::vector<Sample> noise_ = std::vector<Sample>(100003);
    double rate_hz_ = 1e6, frequency_hz_[2] = {1e8, 1e8}, gain_db_[2] = {}, overflow_at_s_;
    std::atomic<bool> active_[2] = {false, false};
    Index read_ = 0, written_ = 0, bursts_ = 0;
    bool in_burst_ = false, dropping_ = false;
    std::mutex mutex_;
    std::condition_variable changed_;
    std::deque<std::pair<int, Index>> reports_;
    std::ofstream log_;
};

const SoapySDR::Registry registry(
    "vdessim",
    [](const SoapySDR::Kwargs& args) {
        return args.count("ether") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
    },
    [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new Device(args); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
