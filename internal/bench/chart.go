package main

import (
	"errors"
	"fmt"
	"html"
	"os"
	"strings"
)

// The chart has no background, so its colours are middle tones that show on
// light and dark pages alike.
const (
	textColour, ourColour, peerColour = "#747c86", "#2f81f7", "#9198a1"

	chartWidth, barsBeginAt, longestBar = 720, 160, 360
	lineHeight                          = 22
)

// drawChart writes the comparison as bars, each row's on a scale of its own.
// They show fractions, since the machine's speed drifts between one server's turn and the next.
func (b *bench) drawChart(path string) {
	rows := b.contested()
	if len(rows) == 0 {
		check(errors.New("there is no chart to draw, because no peer was measured"))
	}
	var body strings.Builder
	y := 0
	text := func(x int, style, words string) {
		fmt.Fprintf(&body, `<text x="%d" y="%d"%s>%s</text>`+"\n", x, y, style, html.EscapeString(words))
	}
	paragraph := func(style, words string) {
		y += lineHeight
		text(0, style, words)
	}

	paragraph("", "Speed, as a fraction of a bare HTTP handler's. Longer is better. Each group has its own scale.")
	for _, r := range rows {
		y += lineHeight / 2
		paragraph(` font-weight="bold"`, r.name)
		fastest := r.fraction
		for _, s := range r.peers {
			fastest = max(fastest, s.fraction)
		}
		for _, column := range b.columns() {
			s, measured := r.in(column)
			if !measured {
				continue
			}
			length, colour := max(1, int(longestBar*s.fraction/fastest)), peerColour
			if column == ourColumn {
				colour = ourColour
			}
			paragraph("", column)
			fmt.Fprintf(&body, `<rect x="%d" y="%d" width="%d" height="16" fill="%s"/>`+"\n", barsBeginAt, y-13, length, colour)
			text(barsBeginAt+length+8, "", fmt.Sprintf("%s (%s a second)", figure(s.fraction), figure(s.perSecond)))
		}
	}
	y += lineHeight / 2
	for _, line := range b.conditions() {
		paragraph(` font-size="12"`, line)
	}

	check(os.WriteFile(path, fmt.Appendf(nil, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" role="img" font-family="system-ui, sans-serif" font-size="14" fill="%s">
<title>zentodo and other servers on the same work</title>
%s</svg>
`, chartWidth, y+lineHeight/2, textColour, &body), 0o644))
}
