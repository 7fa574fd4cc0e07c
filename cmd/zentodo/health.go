package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/zentodo/zentodo/internal/server/settings"
)

const healthTimeout = 10 * time.Second

type healthCommand struct{}

func (healthCommand) Run(ctx context.Context, config *settings.Settings) error {
	if config.Port == 0 {
		return errors.New("PORT is 0; set it to the port that the server took")
	}
	host := config.Host
	if net.ParseIP(host).IsUnspecified() { // Go then listens on IPv4, even for "::".
		host = "127.0.0.1"
	}
	address := url.URL{Scheme: "http", Host: net.JoinHostPort(host, strconv.Itoa(config.Port)), Path: "/readyz"}
	if config.TLSCertFile != "" {
		address.Scheme = "https"
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address.String(), nil)
	if err != nil {
		return err
	}
	// The certificate is for the public name and not for this address, and the
	// request holds no secret. This transport also ignores HTTP_PROXY.
	transport := &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}} //nolint:gosec // See above.
	response, err := (&http.Client{Transport: transport, Timeout: healthTimeout}).Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 1024)) // The status is the verdict.
		return fmt.Errorf("not ready: %s %s", response.Status, reason)
	}
	_, err = fmt.Println("ready")
	return err
}
