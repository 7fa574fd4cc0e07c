package diff

import (
	"fmt"
	"strings"
	"testing"
)

// largeFolders have 10,000 users and 100,000 resources, under the demo's rules.
func largeFolders(b *testing.B) (records, drive files) {
	const users, resources = 10_000, 100_000
	var people, rows, lines []string
	for i := range users {
		role := "employee"
		if i%20 == 0 {
			role = "manager"
		}
		people = append(people, fmt.Sprintf(`"u%d":{"role":%q,"department":"d%d"}`, i, role, i/50))
		lines = append(lines, fmt.Sprintf("group:g%d#member@user:u%d\nfolder:f%d#viewer@group:g%[1]d#member", i/10, i, i))
	}
	for i := range resources {
		rows = append(rows, fmt.Sprintf(`"r%d":{"owner":"u%d","department":"d%d"}`, i, i%users, i%199))
		lines = append(lines, fmt.Sprintf("document:d%d#parent@folder:f%d\ndocument:d%[1]d#owner@user:u%[3]d", i, i/10, i%users))
	}
	demo := demo(b)
	return files{"a.cedar": demo["search/records.cedar"], "user.json": "{" + strings.Join(people, ",") + "}", "record.json": "{" + strings.Join(rows, ",") + "}"},
		files{"schema.zed": demo["drive/schema.zed"], "relationships.txt": strings.Join(lines, "\n")}
}

func BenchmarkSummarize(b *testing.B) {
	records, drive := largeFolders(b)
	for _, c := range []struct {
		name      string
		old, next files
	}{
		{"rule", records, records.replacing("a.cedar", `when { principal has role && principal.role == "manager" }`+"\n", "")},
		{"attribute", records, records.replacing("record.json", `"d7"`, `"d8"`)},
		{"permission", drive, drive.replacing("schema.zed", "edit + viewer + parent->view) -", "edit + viewer) -")},
		{"relationship", drive, drive.plus("relationships.txt", "group:g1#member@group:g2#member")},
	} {
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				s := summarize(b, c.old, c.next)
				if !s.Differs() {
					b.Fatal("no change was found")
				}
				b.ReportMetric(float64(s.Gained+s.Lost+s.Changed), "changes")
			}
		})
	}
}
