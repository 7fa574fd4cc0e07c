package tracing

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"
)

// environment has the OTEL_* variables. Its errors quote no value that could
// hold a key.
type environment map[string]string

// option returns an exporter's variable. The one for traces wins over the one
// for all signals.
func (e environment) option(suffix string) (name, value string) {
	name = "OTEL_EXPORTER_OTLP_TRACES_" + suffix
	if e[name] == "" {
		name = "OTEL_EXPORTER_OTLP_" + suffix
	}
	return name, e[name]
}

// items splits a list at its commas, and leaves out what is blank.
func items(list string) []string {
	return slices.DeleteFunc(strings.Split(list, ","), func(item string) bool { return strings.TrimSpace(item) == "" })
}

func (e environment) wantsTraces() bool {
	_, endpoint := e.option("ENDPOINT")
	exporters := strings.Split(strings.ToLower(strings.ReplaceAll(cmp.Or(e["OTEL_TRACES_EXPORTER"], "otlp"), " ", "")), ",")
	return endpoint != "" && !strings.EqualFold(e["OTEL_SDK_DISABLED"], "true") && slices.Contains(exporters, "otlp")
}

func (e environment) endpoint() (string, error) {
	if name, protocol := e.option("PROTOCOL"); protocol != "" && !strings.HasPrefix(strings.ToLower(protocol), "http/") {
		return "", fmt.Errorf("%s is %q, and only http/protobuf is spoken here, which collectors take on port 4318", name, protocol)
	}
	name, value := e.option("ENDPOINT")
	address, err := url.Parse(value)
	if err != nil || address.Host == "" || address.Scheme != "http" && address.Scheme != "https" {
		return "", fmt.Errorf("%s must be a URL that starts with http:// or https://", name)
	}
	if name == "OTEL_EXPORTER_OTLP_ENDPOINT" {
		address = address.JoinPath("v1/traces")
	}
	return address.String(), nil
}

func (e environment) headers() (http.Header, error) {
	header := http.Header{"User-Agent": {"zentodo"}}
	name, list := e.option("HEADERS")
	for _, pair := range items(list) {
		key, escaped, found := strings.Cut(pair, "=")
		value, err := url.PathUnescape(strings.TrimSpace(escaped))
		key = strings.TrimSpace(key)
		if !found || err != nil || !httpguts.ValidHeaderFieldName(key) || !httpguts.ValidHeaderFieldValue(value) {
			return nil, fmt.Errorf("%s must be name=value pairs between commas, with percent-encoded values", name)
		}
		header.Set(key, value)
	}
	return header, nil
}

func (e environment) timeout() (time.Duration, error) {
	name, value := e.option("TIMEOUT")
	milliseconds, err := strconv.ParseUint(cmp.Or(value, "10000"), 10, 31)
	if err != nil {
		return 0, fmt.Errorf("%s is %q, which is not a number of milliseconds", name, value)
	}
	return time.Duration(milliseconds) * time.Millisecond, nil
}

func (e environment) gzip() (bool, error) {
	name, value := e.option("COMPRESSION")
	value = strings.ToLower(value)
	if value != "" && value != "none" && value != "gzip" {
		return false, fmt.Errorf("%s is %q, which is neither gzip nor none", name, value)
	}
	return value == "gzip", nil
}

func (e environment) tls() (*tls.Config, error) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if name, path := e.option("CERTIFICATE"); path != "" {
		certificates, err := os.ReadFile(path)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(certificates) {
			return nil, fmt.Errorf("%s: %s has no PEM certificate", name, path)
		}
	}
	certificateName, certificate := e.option("CLIENT_CERTIFICATE")
	if keyName, key := e.option("CLIENT_KEY"); certificate != "" || key != "" {
		pair, err := tls.LoadX509KeyPair(certificate, key)
		if err != nil {
			return nil, fmt.Errorf("%s and %s must name a certificate's PEM file and its key's", certificateName, keyName)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}
