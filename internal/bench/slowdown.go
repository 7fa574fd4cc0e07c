package main

import (
	"fmt"
	"io"
	"time"
)

// slowdownRow is the time of some work in an easy case and in a hard one.
type slowdownRow struct {
	name       string
	easy, hard time.Duration
	// atMost is how many times as long the hard case may take.
	atMost float64
}

// slowdown times the two cases in turn, so that both meet the same state of the
// machine.
func (b *bench) slowdown(name string, atMost float64, easy, hard func() time.Duration) {
	var easyTimes, hardTimes []time.Duration
	for range b.rounds {
		easyTimes, hardTimes = append(easyTimes, easy()), append(hardTimes, hard())
	}
	b.slowdowns = append(b.slowdowns, slowdownRow{name, median(easyTimes), median(hardTimes), atMost})
}

func (b *bench) printSlowdowns(out io.Writer) {
	if len(b.slowdowns) == 0 {
		return
	}
	printHeader(out, "Work", "Easy case", "Hard case", "Times as long", "Target")
	for _, r := range b.slowdowns {
		times := r.hard.Seconds() / r.easy.Seconds()
		printRow(out, r.name, millis(r.easy), millis(r.hard), fmt.Sprintf("%.2f", times), fmt.Sprintf("%g, %s", r.atMost, verdict(times <= r.atMost)))
	}
}
