package main

import (
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"strings"
	"time"
)

type speedRow struct {
	name string
	// target is a fraction of the floor; 0 is a row that is only reported.
	target float64
	speed
	peers map[string]speed // by column
}

func (b *bench) row(name string, target float64, w workload) *speedRow {
	row := &speedRow{name: name, target: target, speed: b.measure(name, w), peers: map[string]speed{}}
	b.speeds = append(b.speeds, row)
	return row
}

type footprintRow struct {
	name           string
	resident, peak float64
	startUp        time.Duration
	maxMegabytes   float64
	maxStartUp     time.Duration
}

func (b *bench) weigh(name string, s *server, maxMegabytes float64, maxStartUp time.Duration) {
	b.footprint = append(b.footprint, footprintRow{name, s.megabytes("VmRSS"), s.megabytes("VmHWM"), s.startUp, maxMegabytes, maxStartUp})
}

// conditions says, in a sentence or two, how the figures came about.
func (b *bench) conditions() []string {
	lines := []string{fmt.Sprintf("%d cores of %s, %s; %d connections; medians of %d rounds of %v.", runtime.NumCPU(), processor(), runtime.Version(), connections, b.rounds, b.duration)}
	if b.divisor > 1 {
		lines = append(lines, fmt.Sprintf("This was a quick run, on 1/%d of the data: its figures mean nothing.", b.divisor))
	}
	return lines
}

// print writes Markdown tables.
func (b *bench) print(out io.Writer) {
	fmt.Fprintf(out, "\n%s\n", strings.Join(b.conditions(), "\n"))

	printHeader(out, "Work", "Requests a second", "Floor", "Fraction", "Target", "p50", "p99")
	for _, r := range b.speeds {
		cells := []string{r.name, thousands(int(r.perSecond)), thousands(int(r.floor)), fmt.Sprintf("%.3f", r.fraction), "", millis(r.p50), millis(r.p99)}
		if r.target > 0 {
			cells[4] = fmt.Sprintf("%.3f, %s", r.target, verdict(r.fraction >= r.target))
		}
		printRow(out, cells...)
	}
	b.printSlowdowns(out)
	b.printPeers(out)

	printHeader(out, "Server", "Resident", "Peak", "Ready in", "Target")
	for _, r := range b.footprint {
		met := r.peak > 0 && r.peak <= r.maxMegabytes && r.startUp <= r.maxStartUp
		printRow(out, r.name, fmt.Sprintf("%.0f MB", r.resident), fmt.Sprintf("%.0f MB", r.peak), fmt.Sprintf("%.2f s", r.startUp.Seconds()),
			fmt.Sprintf("%.0f MB and %.0f s, %s", r.maxMegabytes, r.maxStartUp.Seconds(), verdict(met)))
	}
	fmt.Fprintf(out, "\nThe binary is %.1f MB.\n", float64(b.binarySize)/1e6)
}

func printHeader(out io.Writer, cells ...string) {
	fmt.Fprintln(out)
	printRow(out, cells...)
	fmt.Fprintln(out, "|---"+strings.Repeat("|--:", len(cells)-1)+"|")
}

func printRow(out io.Writer, cells ...string) {
	fmt.Fprintln(out, "| "+strings.Join(cells, " | ")+" |")
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}

func millis(d time.Duration) string { return fmt.Sprintf("%.2f ms", d.Seconds()*1000) }

func thousands(n int) string {
	if n < 1000 {
		return fmt.Sprint(n)
	}
	return fmt.Sprintf("%s,%03d", thousands(n/1000), n%1000)
}

func processor() string {
	info, _ := os.ReadFile("/proc/cpuinfo")
	if match := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); match != nil {
		return string(match[1])
	}
	return runtime.GOARCH
}
