id: glrds_packet_display
label: Packet Display
category: '[GLRDS]'
flags: [show_id, python, need_qt_gui]

parameters:
-   id: link
    label: Link
    dtype: raw
    default: link
    hide: part
-   id: sample_rate
    label: Sample Rate
    dtype: real
    default: samp_rate
-   id: span
    label: Span (packets)
    dtype: real
    default: '20'
-   id: interval
    label: Redraw every (s)
    dtype: real
    default: '0.5'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: pdus
    domain: message
-   id: failed
    domain: message
    optional: true
-   id: sent
    domain: message
    optional: true

asserts:
- ${ span > 0 }
- ${ 0.01 <= interval <= 3600 }

templates:
    imports: from gnuradio import glrds
    make: |-
        <%
            win = 'self._%s_win' % id
        %>\
        glrds.packet_display(${link}, ${sample_rate}, span=${span}, interval=${interval})
        ${win} = self.${id}.qwidget()
        ${gui_hint() % win}

documentation: |-
    Draws the latest packets over time, with a row for each user: blue if delivered, and orange if found but not decoded.

    Connect pdus and failed to an Unslotted Receiver. If sent is connected to a Traffic Source, packets that were missed, or are still being worked on, show in grey.

    Span: how much time is shown, in packet lengths.

file_format: 1
