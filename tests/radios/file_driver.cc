// A SoapySDR driver for tests. It plays a file of interleaved cf32 channels, or records one.
//
// Arguments: file; channels (1); clock, which it divides by a whole number (any rate if absent);
// lose_at and lose, for an overflow. It has the faults of real drivers: each channel has its own
// rate, an I/Q balance scales I, automatic DC removal throws, and a new stream has AGC on.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <fstream>
#include <stdexcept>
#include <thread>

namespace {

using Sample = std::complex<float>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

class FileRadio : public SoapySDR::Device {
public:
    explicit FileRadio(const Kwargs& args)
        : args_(args), channels_(static_cast<size_t>(number("channels", 1))), state_(channels_) {}

    size_t getNumChannels(int) const override { return channels_; }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{1e5, 2e7}}; }
    void setSampleRate(int, size_t channel, double rate) override {
        const double clock = number("clock", rate);
        state_[channel].rate = clock / std::round(clock / rate);
    }
    double getSampleRate(int, size_t channel) const override { return state_[channel].rate; }

    void setFrequency(int, size_t channel, double hz, const Kwargs&) override {
        state_[channel].hz = std::min(hz, 1.7e9);
    }
    double getFrequency(int, size_t channel) const override { return state_[channel].hz; }

    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 50}; }
    bool hasGainMode(int, size_t) const override { return true; }
    void setGainMode(int, size_t channel, bool on) override { state_[channel].agc = on; }
    std::vector<std::string> listAntennas(int, size_t) const override { return {"LNAW", "TX"}; }

    bool hasIQBalance(int, size_t) const override { return true; }
    void setIQBalance(int, size_t channel, const std::complex<double>& balance) override {
        state_[channel].i_gain = static_cast<float>(std::abs(balance));
    }
    void setDCOffsetMode(int, size_t, bool automatic) override {
        if (automatic)
            throw std::runtime_error("no automatic DC removal");
    }

    Stream* setupStream(int direction, const std::string&, const std::vector<size_t>&,
                        const Kwargs&) override {
        const auto mode = direction == SOAPY_SDR_RX ? std::ios::in : std::ios::out;
        file_.open(args_.at("file"), mode | std::ios::binary);
        if (direction == SOAPY_SDR_TX)
            burst_ends_.open(args_.at("file") + ".ends");
        return reinterpret_cast<Stream*>(this);
    }
    void closeStream(Stream*) override {
        file_.close();
        burst_ends_.close();
    }
    size_t getStreamMTU(Stream*) const override { return 4096; }

    // After the file's end it gives zeros, slowly.
    int readStream(Stream*, void* const* buffers, size_t count, int&, long long&, long) override {
        const auto lose_at = static_cast<size_t>(number("lose_at", 0));
        if (lose_at && position_ == lose_at) {
            const auto lost = static_cast<size_t>(number("lose", 1));
            file_.ignore(static_cast<std::streamsize>(lost * channels_ * sizeof(Sample)));
            position_ += lost;
            return SOAPY_SDR_OVERFLOW;
        }
        if (position_ < lose_at)
            count = std::min(count, lose_at - position_);
        std::vector<Sample> rows(count * channels_);
        if (!file_.read(reinterpret_cast<char*>(rows.data()),
                        static_cast<std::streamsize>(rows.size() * sizeof(Sample)))) {
            std::this_thread::sleep_for(std::chrono::milliseconds(10));
        }
        for (size_t channel = 0; channel < channels_; ++channel) {
            const Channel& state = state_[channel];
            const bool works = state.rate == state_[0].rate && !state.agc;
            for (size_t i = 0; i < count; ++i) {
                const Sample x = works ? rows[i * channels_ + channel] : Sample();
                static_cast<Sample*>(buffers[channel])[i] = {x.real() * state.i_gain, x.imag()};
            }
        }
        position_ += count;
        return static_cast<int>(count);
    }

    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long,
                    long) override {
        file_.write(static_cast<const char*>(buffers[0]),
                    static_cast<std::streamsize>(count * sizeof(Sample)));
        position_ += count;
        if (flags & SOAPY_SDR_END_BURST)
            burst_ends_ << position_ << '\n';
        return static_cast<int>(count);
    }

private:
    struct Channel {
        double rate = 1e6;
        double hz = 0;
        float i_gain = 1;
        bool agc = true;
    };

    double number(const std::string& key, double otherwise) const {
        return args_.count(key) ? std::stod(args_.at(key)) : otherwise;
    }

    Kwargs args_;
    size_t channels_;
    std::vector<Channel> state_;
    std::fstream file_;
    std::ofstream burst_ends_;
    size_t position_ = 0;
};

SoapySDR::KwargsList find(const Kwargs& args) {
    return args.count("file") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args) {
    return new FileRadio(args);
}

const SoapySDR::Registry registry("file", &find, &make, SOAPY_SDR_ABI_VERSION);

} // namespace
