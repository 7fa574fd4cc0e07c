package demologin

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

var (
	defaultPorts  = map[string]string{"http": "80", "https": "443"}
	loopbackHosts = []string{"localhost", "127.0.0.1", "[::1]"}
)

// originsOf returns the origin of an address, and after it the same origin
// under the other names of loopback. It is nil for all but http and https.
func originsOf(address string) []string {
	u, err := url.Parse(address)
	if err != nil || defaultPorts[u.Scheme] == "" || u.Hostname() == "" || u.User != nil {
		return nil
	}
	host, port := strings.ToLower(strings.TrimSuffix(u.Host, ":"+u.Port())), ""
	if u.Port() != "" && u.Port() != defaultPorts[u.Scheme] {
		port = ":" + u.Port()
	}
	origins := []string{u.Scheme + "://" + host + port}
	if slices.Contains(loopbackHosts, host) {
		for _, other := range loopbackHosts {
			origins = append(origins, u.Scheme+"://"+other+port)
		}
	}
	return origins
}

func (i *Issuer) mayRedirectTo(address string) bool {
	origins := originsOf(address)
	return origins != nil && !strings.Contains(address, "#") && slices.Contains(i.clients, origins[0])
}

// providerURL follows the browser's spelling of this server's address, so that
// the web app's calls stay on its own origin.
func (i *Issuer) providerURL(r *http.Request) string {
	for _, origin := range i.own {
		if strings.HasSuffix(origin, "://"+strings.ToLower(r.Host)) {
			return origin + i.publicPath
		}
	}
	if len(i.own) == 0 {
		return i.publicPath
	}
	return i.own[0] + i.publicPath
}

func cameThroughProxy(r *http.Request) bool {
	for name := range r.Header {
		if name == "Forwarded" || name == "Via" || name == "X-Real-Ip" || strings.HasPrefix(name, "X-Forwarded-") {
			return true
		}
	}
	host := (&url.URL{Host: r.Host}).Hostname()
	address, _ := netip.ParseAddr(host) // a name gives the zero address, which is not loopback
	return !strings.EqualFold(host, "localhost") && !address.IsLoopback()
}
