from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.points import read_point_rows, sorted_points


def read_points(path, crs, service_names, notes=None):
    return sorted_points(read_point_rows(path, crs, service_names, None, notes or Notes())[1])
