package value

import (
	"regexp"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
)

// rfc3339 is that standard's grammar. Package time takes other texts too, and
// refuses small letters and leap seconds.
var rfc3339 = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d):(\d\d)(?:\.(\d+))?([Zz]|[+-]\d\d:\d\d)$`)

// parseTime takes Cedar's spellings, and any RFC 3339 time, cut to milliseconds.
func parseTime(text string) (types.Datetime, error) {
	instant, err := types.ParseDatetime(text)
	if err == nil {
		return instant, nil
	}
	parts := rfc3339.FindStringSubmatch(text)
	if parts == nil {
		return instant, err
	}
	date, minute, second, fraction, zone := parts[1], parts[2], parts[3], parts[4]+"000", parts[5]
	if second == "60" { // Cedar has no leap seconds. This keeps times in order.
		second, fraction = "59", "999"
	}
	return types.ParseDatetime(date + "T" + minute + ":" + second + "." + fraction[:3] + strings.ToUpper(strings.Replace(zone, ":", "", 1)))
}
