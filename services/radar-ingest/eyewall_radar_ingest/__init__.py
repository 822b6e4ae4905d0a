"""Radar files of any supported format to one volume of velocity and reflectivity."""
