#include <gnuradio/glrds/glrds.h>

#include "glrds/engine.h"

#include <stdexcept>

namespace gr::glrds {
namespace {

void refuse_other_basis(const Settings& settings) {
    const bool code = settings.is("basis", "code");
    if (code && !settings.is("taps", "default")) {
        throw std::invalid_argument("taps needs basis=window; the code basis has span");
    }
    if (code && !settings.is("switching", "past")) {
        throw std::invalid_argument("switching=" + settings.text("switching") +
                                    " needs basis=window");
    }
    if (!code && !settings.is("span", "default")) {
        throw std::invalid_argument("span needs basis=code; the window basis has taps");
    }
}

std::unique_ptr<Filter> make(const Link& link, const Settings& settings) {
    refuse_other_basis(settings);
    return settings.is("basis", "code") ? make_code_glrds(link, settings)
                                        : make_window_glrds(link, settings);
}

} // namespace

std::vector<int> per_column(const Settings& settings, const std::string& name, int rank, int usual,
                            int most) {
    const std::vector<double>& given = settings.numbers(name);
    std::vector<int> counts(given.begin(), given.end());
    if (counts.size() < 2) {
        counts.resize(rank, counts.empty() ? usual : settings.whole(name));
    }
    if (static_cast<int>(counts.size()) != rank) {
        throw std::invalid_argument(name + " must be one number, or one for each of the " +
                                    std::to_string(rank) + " columns, not '" + settings.text(name) +
                                    "'");
    }
    if (*std::max_element(counts.begin(), counts.end()) > most) {
        throw std::invalid_argument(name + " must be at most " + std::to_string(most) +
                                    " on this link, not " + settings.text(name));
    }
    return counts;
}

Kernel glrds_kernel() {
    return {
        "glrds",
        "GLRDS-RALS reduced-rank receiver",
        {
            {"basis",
             Parameter::word,
             "code",
             0,
             0,
             {"code", "window"},
             false,
             "Shape of the columns: the users' codes, or the paper's short windows."},
            {"rank",
             Parameter::whole,
             "default",
             1,
             4096,
             {"default", "auto"},
             false,
             "Columns, D. The window basis has 4 by default. The code basis starts with one for "
             "each user, and adds more once it is 0.3 to 0.9 dB behind a full-rank filter; auto "
             "does so "
             "at 0.05 dB. A number fixes them."},
            {"span",
             Parameter::whole_list,
             "default",
             1,
             1024,
             {"default"},
             false,
             "Code basis: adjacent delays in a column, or a list with one for each column. By "
             "default 7, or channel_chips if less, until columns are added."},
            {"taps",
             Parameter::whole_list,
             "default",
             1,
             4096,
             {"default"},
             false,
             "Window basis: taps in a column, I, or a list with one for each column. By "
             "default 3."},
            {"branches",
             Parameter::whole,
             "default",
             1,
             1024,
             {"default"},
             false,
             "Branches, B. By default every delay window (code) or 12 (window)."},
            {"passes",
             Parameter::whole,
             "auto",
             1,
             100,
             {"auto"},
             true,
             "Alternating passes in each update, T. auto takes 1, or 2 where columns are many, "
             "or up to 3 in coarse training. The window basis takes 2."},
            {"switching",
             Parameter::word,
             "past",
             0,
             0,
             {"past", "nearest"},
             false,
             "Window basis: pick the branch by past errors, or by distance to the nearest "
             "constellation point."},
            Tuning::forget_parameter(),
            Tuning::loading_parameter(),
            solve_every_parameter("128"),
        },
        make};
}

Receiver genie_aided_glrds(const Link& link, Options options, std::vector<Complex> sent) {
    options["basis"] = "window";
    options["carrier_gain"] = "0";
    const Settings settings = Receiver("glrds", link, options).settings();
    if (sent.empty()) {
        throw std::invalid_argument("the genie needs the sent symbols");
    }
    return {make_window_glrds(link, settings, std::move(sent)), link, settings};
}

} // namespace gr::glrds
